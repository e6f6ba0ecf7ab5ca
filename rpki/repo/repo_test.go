package repo

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/rpki/internal/rrdp"
	"github.com/leakscope/leakscope/rpki/object"
)

func TestIsPublic(t *testing.T) {
	for want, addrs := range map[bool]string{
		true: "1.0.0.1 100.128.0.1 172.32.0.1 223.255.255.1 2a00::1 ::ffff:1.0.0.1 64:ff9b::100:1",
		false: `0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.2 169.254.1.1 172.31.0.1 192.0.2.1 192.168.0.1 198.19.0.1 224.0.0.1 255.255.255.255
			:: ::1 ::127.0.0.1 ::ffff:127.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001::1 2001:db8::1 fc00::1 fe80::1%eth0 2a00::1%eth0 ff02::1`,
	} {
		for _, addr := range strings.Fields(addrs) {
			if isPublic(netip.MustParseAddr(addr)) != want {
				t.Errorf("%s: public is %t", addr, !want)
			}
		}
	}
}

var badRsyncURIs = []string{
	"https://host/module/a.mft", "rsync://host/a.mft", "rsync://user@host/module/a.mft", "rsync://-e/module/a.mft",
	"rsync://host/--module/a.mft", "rsync://../module/a.mft", "rsync://host/../a.mft", "rsync://host/module/../a.mft",
	"rsync://host/module//a.mft", "rsync://host/module/./a.mft", "rsync://host/module/*.mft", "rsync://host/module/a b.mft",
	"rsync://host/module/a.mft\n", `rsync://host/module/..\a.mft`, "rsync://host:x/module/a.mft", "rsync://host/module/dir/",
}

func TestRsyncURIs(t *testing.T) {
	for uri, want := range map[string]string{
		"RSYNC://Host.Example/Repo/0/-a_b.mft": "host.example/Repo/0/-a_b.mft",
		"rsync://[2001:db8::1]:8873/m/a.mft":   "[2001:db8::1]:8873/m/a.mft",
	} {
		if u, err := parseRsyncURI(uri); err != nil || u.path() != want || objectPath(uri) != want {
			t.Errorf("%s gives %s, %s and %v", uri, u.path(), objectPath(uri), err)
		}
	}
	for _, uri := range badRsyncURIs {
		if _, err := parseRsyncURI(uri); err == nil {
			t.Errorf("%q is accepted", uri)
		}
	}
}

func FuzzRsyncURI(f *testing.F) {
	for _, uri := range append(badRsyncURIs, "rsync://host:873/module/dir/a.mft") {
		f.Add(uri)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		u, err := parseRsyncURI(uri)
		if err != nil {
			return
		}
		if !filepath.IsLocal(u.path()) || filepath.Clean(u.path()) != u.path() {
			t.Errorf("%q leads to %q", uri, u.path())
		}
		args := rsyncArguments(Limits{}, netip.IPv6Loopback(), u, u.file, "/cache")
		if operands := args[slices.Index(args, "--")+1:]; len(operands) != 2 || !strings.HasPrefix(operands[0], "rsync://[::1]:") {
			t.Errorf("%q gives the arguments %q", uri, args)
		}
	})
}

func TestSize(t *testing.T) {
	for text, want := range map[string]string{"4097": "4097 B", "20MiB": "20 MiB", "8 gb": "8 GiB", "1.5G": "1536 MiB", "0": "0 B", "1 B": "1 B"} {
		var s Size
		if err := s.UnmarshalText([]byte(text)); err != nil || s.String() != want {
			t.Errorf("%q is %s (%v), want %s", text, s, err, want)
		}
	}
	for _, text := range []string{"", "MiB", "-1", "NaN", "1e30", "3 parsecs"} {
		if new(Size).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestTheStoreForgetsWhatIsUnused(t *testing.T) {
	s, err := openStore(t.TempDir(), func(err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.pack.file.Close() }()
	for _, key := range []string{"old", "new"} {
		if err := s.setLastGood(key, []byte(key), nil); err != nil {
			t.Fatal(err)
		}
	}
	longAgo := time.Now().Add(-keepUnused - time.Hour)
	s.LastGood["old"] = goodCopy{Head: s.LastGood["old"].Head, Used: longAgo}
	s.Repositories["old"] = rrdpState{Polled: longAgo}
	s.Mirrors["host/old"] = longAgo
	if err := os.MkdirAll(s.mirrorPath("host/old"), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := s.commit(); err != nil {
		t.Fatal(err)
	}
	_, err = os.Stat(s.mirrorPath("host/old"))
	if err == nil || len(s.Extents) != 1 || len(s.Repositories) != 0 || string(s.lastGood("new")) != "new" {
		t.Errorf("the index is %+v, and looking for the mirror gives %v", s.index, err)
	}
}

// testdata/format-N is a cache as that version of the format wrote it. Every field
// of its index is set, so renaming one fails this test.
func TestEveryReleasedFormatIsRead(t *testing.T) {
	manifest, roa := sha256.Sum256([]byte("manifest")), sha256.Sum256([]byte("roa"))
	when := time.Date(2126, 3, 1, 12, 0, 0, 0, time.UTC)
	want := index{
		Generation: 1,
		PackSize:   11,
		Extents:    map[digest]extent{manifest: {Offset: 0, Length: 8}, roa: {Offset: 8, Length: 3}},
		Repositories: map[string]rrdpState{"https://rpki.example.net/notification.xml": {
			Version: rrdp.Version{Session: "s", Serial: 7},
			ETag:    "tag",
			Polled:  when,
			Objects: map[string]digest{"rpki.example.net/repo/a.roa": roa},
			Deltas:  map[uint64]digest{7: {7}},
		}},
		LastGood: map[string]goodCopy{"point": {Head: manifest, Files: []digest{roa}, Used: when}},
		Mirrors:  map[string]time.Time{"rpki.example.net/repo": when},
	}
	for format := 1; format <= indexFormat; format++ {
		dir := t.TempDir()
		if err := os.CopyFS(dir, os.DirFS(fmt.Sprint("testdata/format-", format))); err != nil {
			t.Fatal(err)
		}
		s, err := openStore(dir, func(err error) { t.Errorf("format %d: %v", format, err) })
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(s.index, want) || string(s.lastGood("point")) != "manifest" {
			t.Errorf("format %d has the index %+v", format, s.index)
		}
		_ = s.pack.file.Close()
	}
}

// FuzzArchive covers tar files, snapshots and Routinator's stored points.
func FuzzArchive(f *testing.F) {
	manifest := append([]byte{derSequence, 0x81, 200}, make([]byte, 200)...)
	point := append(binary.BigEndian.AppendUint64([]byte{1}, uint64(len(manifest))), manifest...)
	var tarball bytes.Buffer
	w := tar.NewWriter(&tarball)
	_ = w.WriteHeader(&tar.Header{Name: "h/m/d/a.mft", Size: int64(len(point))})
	_, _ = w.Write(point)
	_ = w.WriteHeader(&tar.Header{Name: "x/d/a.mft", Typeflag: tar.TypeLink, Linkname: "h/m/d/a.mft"})
	_ = w.Close()
	f.Add(tarball.Bytes())
	f.Add([]byte(`<snapshot xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="s" serial="1"><publish uri="rsync://h/m/d/a.mft">AAAA</publish></snapshot>`))
	file := filepath.Join(f.TempDir(), "archive")
	f.Fuzz(func(t *testing.T, content []byte) {
		if err := os.WriteFile(file, content, 0o644); err != nil {
			t.Fatal(err)
		}
		a, err := OpenArchive(t.Context(), []string{file}, Limits{MaxObjectSize: 1000, MaxUnpackedSize: 1 << 20, MaxFiles: 10})
		if err != nil {
			return
		}
		defer a.Close()
		copies, _ := a.Copies(t.Context(), &object.Certificate{ManifestURI: "rsync://h/m/d/a.mft"})
		for _, c := range copies {
			if len(c.Manifest) > 1000 {
				t.Errorf("a manifest of %d bytes passed a limit of 1000", len(c.Manifest))
			}
		}
	})
}
