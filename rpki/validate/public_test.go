package validate_test

import (
	"encoding/base64"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/validate"
)

func TestRIPEPilotRepository(t *testing.T) {
	dir := testenv.Data(t, "rpki/objects/ripe-pilot-rrdp")
	want, err := rpkigen.ReadVRPs(filepath.Join(dir, "expected-vrps.csv"))
	if err != nil || len(want) != 782 {
		t.Fatalf("%d payloads are expected (%v), want 782", len(want), err)
	}
	cfg := validate.DefaultConfig()
	cfg.Offline, cfg.At = []string{filepath.Join(dir, "snapshot.xml.bz2")}, time.Date(2023, 8, 4, 12, 0, 0, 0, time.UTC)
	for _, cfg.Strict = range []bool{false, true} {
		result, err := validate.Run(t.Context(), []string{filepath.Join(dir, "ripe-pilot.tal")}, cfg)
		check(t, err)
		outcome{t, result}.hasVRPs(want)
		if !result.BetterTime.IsZero() {
			t.Errorf("%v is advised, though the time is right", result.BetterTime)
		}
	}

	// A bare date is midnight, before much of that day's archive was issued.
	cfg.At = cfg.At.Truncate(24 * time.Hour)
	early, err := validate.Run(t.Context(), []string{filepath.Join(dir, "ripe-pilot.tal")}, cfg)
	check(t, err)
	if len(early.Payloads.VRPs) == len(want) || !early.BetterTime.After(cfg.At) {
		t.Errorf("%d payloads at midnight, and %v is advised", len(early.Payloads.VRPs), early.BetterTime)
	}
}

// bbnExceptions are the cases that do not come out as named, with the reason
// that docs/reference/relying-party.md gives.
var bbnExceptions = map[string]string{
	"badCMSSigInfoWrongSigAlg.roa":   "RFC 7935 allows rsaEncryption",
	"badMFTStartCrossed.mft":         "RFC 9286 allows validity periods that differ",
	"badMFTEndCrossed.mft":           "RFC 9286 allows validity periods that differ",
	"goodMFTUnkownFileExtension.mft": "RFC 9286 requires every listed file",
	"goodRealGbrNothingIsWrong.gbr":  "it belongs to another hierarchy",
}

func TestBBNConformance(t *testing.T) {
	dir := testenv.Data(t, "rpki/objects/bbn-conformance")
	root, err := object.ParseCertificate(readFile(t, filepath.Join(dir, "root.cer")))
	check(t, err)
	tal := filepath.Join(t.TempDir(), "bbn.tal")
	writeFile(t, tal, []byte("rsync://rpki.bbn.com/conformance/root.cer\n\n"+base64.StdEncoding.EncodeToString(root.PublicKeyInfo)))

	var names []string
	var contents [][]byte
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if name := filepath.Base(path); err == nil && !entry.IsDir() && (strings.HasPrefix(name, "good") || strings.HasPrefix(name, "bad")) {
			names, contents = append(names, name), append(contents, readFile(t, path))
		}
		return err
	}))
	if len(names) != 73+284 {
		t.Fatalf("found %d cases, want 357", len(names))
	}

	cfg := validate.DefaultConfig()
	cfg.Offline, cfg.At = []string{dir}, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, cfg.Strict = range []bool{false, true} {
		chains, _, err := validate.Check(t.Context(), []string{tal}, cfg, contents)
		check(t, err)
		for i, name := range names {
			asNamed := (chains[i].Err == nil) == strings.HasPrefix(name, "good")
			excepted := bbnExceptions[name] != "" || (name == "badCertSubjectUtf.cer" || name == "badCertUnkExtension.cer") && !cfg.Strict
			if asNamed == excepted {
				t.Errorf("strict %t: %s: error %v, but listed as an exception: %t", cfg.Strict, name, chains[i].Err, excepted)
			}
		}
	}
}
