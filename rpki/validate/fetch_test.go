package validate_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/rpki/validate"
)

const (
	first  = "192.0.2.0/24-24 AS64496"
	second = "192.0.2.0/24-24 AS64497"
)

// cachedLab has fetched a CA with one ROA, and has a second ROA yet to fetch.
func cachedLab(t *testing.T) (*lab, *rpkigen.CA) {
	t.Parallel()
	l := onlineLab(t)
	ca := l.Root.Child("ca", "192.0.2.0/24")
	ca.ROA("first", 64496, "192.0.2.0/24")
	l.expect(first).problems(0)
	l.expectRequests("test.cer", "notification.xml", "snapshot.xml")
	ca.ROA("second", 64497, "192.0.2.0/24")
	check(t, l.Publish())
	return l, ca
}

// rewrite edits a file that the site offers over HTTPS.
func (l *lab) rewrite(name, pattern, replacement string) {
	l.Helper()
	file := filepath.Join(l.site.WebDir(), name)
	old := readFile(l.T, file)
	edited := regexp.MustCompile(pattern).ReplaceAll(old, []byte(replacement))
	if bytes.Equal(old, edited) {
		l.Fatalf("%s has no %q", name, pattern)
	}
	writeFile(l.T, file, edited)
}

func TestDeltas(t *testing.T) {
	l, ca := cachedLab(t)
	ca.Withdraw("first.roa")
	l.expect(second).problems(0)
	l.expectRequests("test.cer", "notification.xml", "delta-2.xml", "delta-3.xml")
	l.expect(second).problems(0)
	l.expectRequests("test.cer", "notification.xml")
	l.cfg.MinPoll = time.Hour
	l.expect(second)
	l.expectRequests("test.cer")
}

func TestSnapshotReplacesDeltas(t *testing.T) {
	for name, c := range map[string]struct {
		sabotage func(*lab)
		warning  string
	}{
		"new session":   {func(l *lab) { l.site.NewSession() }, ""},
		"gap":           {func(l *lab) { l.rewrite("notification.xml", `<delta .*`, "") }, ""},
		"delta gone":    {func(l *lab) { answer(l.server, "delta-*", http.NotFound) }, "delta 2: HTTP status 404"},
		"wrong hash":    {func(l *lab) { l.rewrite("delta-2.xml", `</delta>`, "</delta> ") }, "does not have the hash that the notification lists"},
		"wrong serial":  {func(l *lab) { l.rewrite("delta-2.xml", `serial="2"`, `serial="3"`) }, "not what the notification says"},
		"wrong replace": {func(l *lab) { l.rewrite("delta-2.xml", `hash="\w+"`, "") }, "is not in the state that its change assumes"},
	} {
		t.Run(name, func(t *testing.T) {
			l, _ := cachedLab(t)
			c.sabotage(l)
			o := l.expect(first, second)
			if c.warning == "" {
				o.problems(0)
			} else {
				o.reports(c.warning, "loading the snapshot instead").problems(1)
			}
			if requests := l.server.Requests(); !slices.Contains(requests, "snapshot.xml") || slices.Contains(requests, "rsync") {
				t.Errorf("requests are %q, want the snapshot and no rsync", requests)
			}
		})
	}
}

func TestRewrittenHistoryLoadsTheSnapshot(t *testing.T) {
	l, _ := cachedLab(t)
	l.expect(first, second)
	l.rewrite("notification.xml", `(delta-2.xml" hash=")\w+`, "${1}"+strings.Repeat("0", 64))
	l.expect(first, second).reports("delta 2 has changed since it was first listed")
}

func TestRsyncTakesOverAndNothingIsLost(t *testing.T) {
	t.Parallel()
	l := onlineLab(t)
	alpha := rpkigen.AddExample(l.Hierarchy)
	before := l.expect(exampleVRPs...)
	l.server.Requests()

	answer(l.server, "*", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
	alpha.ROA("new", 64497, "192.0.2.0/24")
	all := with(exampleVRPs, second)
	after := l.expect(all...).reports("notification.xml: cannot be fetched: HTTP status 503")
	l.expectRequests("test.cer", "rsync", "notification.xml", "rsync")
	if len(after.Payloads.ASPAs) != len(before.Payloads.ASPAs) || len(after.Payloads.PrefixLists) != len(before.Payloads.PrefixLists) {
		t.Errorf("payloads were %v, and are %v", before.Payloads, after.Payloads)
	}

	// With both down, the newest copy holds, though RRDP's is older and rsync's is gone.
	l.server.SetRsyncDown(true)
	check(t, os.RemoveAll(filepath.Join(l.cfg.Cache, "leakscope-rsync")))
	l.expect(all...).reports("/repo/: cannot be fetched")

	l.server.Intercept(nil)
	alpha.Withdraw("new.roa")
	l.expect(exampleVRPs...).problems(len(before.Problems))
}

func TestRRDPFaultsFallBackToRsync(t *testing.T) {
	for name, c := range map[string]struct {
		sabotage func(l *lab, elsewhere string)
		warning  string
	}{
		"not XML":       {func(l *lab, _ string) { l.rewrite("notification.xml", `(?s).+`, "down for maintenance") }, "not an RRDP document"},
		"entity":        {func(l *lab, _ string) { l.rewrite("notification.xml", `^`, `<!DOCTYPE n [<!ENTITY a "b">]>`) }, "entity declaration is not allowed"},
		"cut snapshot":  {func(l *lab, _ string) { l.rewrite("snapshot.xml", `(?s).{99}$`, "") }, "unexpected EOF"},
		"snapshot hash": {func(l *lab, _ string) { l.rewrite("snapshot.xml", `<publish .*second.roa.*`, "") }, "does not have the hash"},
		"other origin":  {func(l *lab, to string) { l.rewrite("notification.xml", l.site.Web, to) }, "lists a file at another origin"},
		"redirect": {func(l *lab, to string) {
			answer(l.server, "*.xml", func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, to, http.StatusFound) })
		}, "redirected to another origin"},
		"redirect loop": {func(l *lab, _ string) {
			answer(l.server, "*.xml", func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.Path, http.StatusFound) })
		}, "too many redirects"},
		"endless snapshot": {func(l *lab, _ string) {
			l.cfg.MaxUnpackedSize = 1 << 20
			head, _, _ := bytes.Cut(readFile(l.T, filepath.Join(l.site.WebDir(), "snapshot.xml")), []byte("\n"))
			answer(l.server, "snapshot.xml", func(w http.ResponseWriter, _ *http.Request) {
				_, err := w.Write(head)
				for i := 0; err == nil; i++ {
					_, err = fmt.Fprintf(w, `<publish uri="%sa/%d.roa">%01000d</publish>`, l.site.Rsync, i, i)
				}
			})
		}, "more than 1 MiB after decompression"},
	} {
		t.Run(name, func(t *testing.T) {
			l, _ := cachedLab(t)
			elsewhere := serve(t)
			l.site.NewSession()
			check(t, l.Publish())
			c.sabotage(l, elsewhere.Web)
			l.expect(first, second).reports(c.warning).problems(1)
			if requests := elsewhere.Requests(); requests != nil {
				t.Errorf("another origin was asked for %q", requests)
			}
		})
	}
}

func TestAFailedUpdateChangesNothing(t *testing.T) {
	l, ca := cachedLab(t)
	ca.Withdraw("first.roa")
	check(t, l.Publish())
	l.server.SetRsyncDown(true)
	answer(l.server, "*[3t].xml", http.NotFound) // the last delta and the snapshot
	l.expect(first).problems(3)
	l.server.Intercept(nil)
	l.expect(second).problems(0)
}

func TestLastGoodCopy(t *testing.T) {
	for name, c := range map[string]struct {
		file    string
		content []byte
		warning string
	}{
		"file missing":     {"ca/second.roa", nil, "second.roa: the file is missing"},
		"file altered":     {"ca/first.roa", []byte("x"), "first.roa: the file does not have the hash"},
		"CRL missing":      {"ca/ca.crl", nil, "ca.crl: the file is missing"},
		"manifest missing": {"ca/ca.mft", nil, "ca.mft: the file is missing"},
		"manifest broken":  {"ca/ca.mft", []byte("x"), "ca.mft: CMS content info is missing or malformed"},
	} {
		t.Run(name, func(t *testing.T) {
			l, _ := cachedLab(t)
			l.site.Put(c.file, c.content)
			for range 2 {
				l.expect(first).reports(c.warning, "using the last good copy, manifest number 1").problems(1)
			}
			if slices.Contains(l.server.Requests(), "rsync") {
				t.Error("rsync was used, though RRDP works")
			}
		})
	}
}

func TestLastGoodCopyEndsWhenStale(t *testing.T) {
	l, ca := cachedLab(t)
	ca.NextUpdate = time.Now().Add(time.Hour)
	ca.Withdraw("second.roa")
	l.expect(first)
	l.site.Put("ca/ca.mft", nil)
	l.cfg.At = time.Now().Add(2 * time.Hour)
	l.expect().reports("ca.mft: rejected: stale since")
}

func TestAReplayedManifestIsRefused(t *testing.T) {
	l, ca := cachedLab(t)
	old := map[string][]byte{}
	for _, file := range []string{"ca/ca.mft", "ca/ca.crl", "ca/second.roa"} {
		old[file] = l.site.Get(file)
	}
	ca.Withdraw("second.roa")
	l.expect(first)
	for file, content := range old {
		l.site.Put(file, content)
	}
	l.expect(first).reports("a replay?")
}

func TestRepositoryWithoutRRDP(t *testing.T) {
	t.Parallel()
	l, other := onlineLab(t), serve(t)
	other.Web = ""
	ca := l.Root.Child("ca", "192.0.2.0/24", rpkigen.At(other.Site))
	ca.ROA("first", 64496, "192.0.2.0/24")
	check(t, l.Publish())
	check(t, os.Symlink(l.TAL, filepath.Join(other.ModuleDir(), "ca", "link.roa")))
	l.expect(first).problems(0)
	check(t, filepath.WalkDir(l.cfg.Cache, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type() == fs.ModeSymlink {
			t.Errorf("the cache holds the link %s", name)
		}
		return err
	}))

	writeFile(t, filepath.Join(other.ModuleDir(), "ballast.bin"), make([]byte, 2<<20))
	l.cfg.MaxUnpackedSize = 1 << 20
	l.expect(first).reports("more than 1 MiB after decompression", "using the last good copy")
	l.cfg.Rsync = ""
	l.expect(first).reports("rsync is turned off")
}

func TestASilentRepositoryDoesNotAffectOthers(t *testing.T) {
	t.Parallel()
	l, silent := onlineLab(t), serve(t)
	l.Root.ROA("first", 64496, "192.0.2.0/24")
	l.Root.Child("ca", "192.0.2.0/24", rpkigen.At(silent.Site)).ROA("second", 64497, "192.0.2.0/24")
	silent.SetRsyncDown(true)
	answer(silent, "*", http.NotFound)
	l.expect(first).reports("ca.mft: rejected: the file is missing")

	answer(silent, "*", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	l.cfg.FetchTimeout = 200 * time.Millisecond
	l.expect(first).reports(silent.Web + "notification.xml: cannot be fetched: not done after 200ms")
	l.cfg.TotalTimeout = time.Nanosecond
	l.expect(first).reports("the time for all fetching is up")
}

func TestRepositoriesAreFetchedSideBySide(t *testing.T) {
	t.Parallel()
	l := onlineLab(t)
	l.cfg.FetchTimeout = 30 * time.Second
	rendezvous := make(chan bool)
	for i := range uint32(2) {
		s := serve(t)
		l.Root.Child(fmt.Sprint("ca", i), "192.0.2.0/24", rpkigen.At(s.Site)).ROA("a", 64496+i, "192.0.2.0/24")
		// Neither answers until the other has been asked too.
		s.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
			select {
			case rendezvous <- true:
			case <-rendezvous:
			case <-r.Context().Done():
			}
			return false
		})
	}
	l.expect(first, second).problems(0)
}

func TestAServerCannotTouchAnothersObjects(t *testing.T) {
	l, _ := cachedLab(t)
	other := serve(t)
	other.Rsync = l.site.Rsync
	l.Root.Child("other", "10.0.0.0/8", rpkigen.At(other.Site))
	other.Put("ca/first.roa", []byte("forged"))
	other.Put("ca/ca.mft", []byte("forged"))
	l.expect(first, second).problems(0)
}

func TestURIsCannotLeaveTheCache(t *testing.T) {
	l, _ := cachedLab(t)
	outer := t.TempDir()
	l.cfg.Cache = filepath.Join(outer, "a", "b", "cache")
	l.rewrite("snapshot.xml", `</snapshot>`, `<publish uri="`+l.site.Rsync+`../../../../escaped.roa">AAAA</publish></snapshot>`)
	l.rehashSnapshot()
	l.Root.Child("dots", "10.0.0.0/8", rpkigen.At(&rpkigen.Site{Rsync: l.site.Rsync + "../../../", Dir: filepath.Join(t.TempDir(), "a", "b")}))
	l.Root.Child("dash", "10.0.0.0/8", rpkigen.At(&rpkigen.Site{Rsync: strings.Replace(l.site.Rsync, "/repo/", "/--help/", 1), Dir: t.TempDir()}))
	result, err := validate.Run(t.Context(), []string{l.TAL}, l.cfg)
	check(t, err)
	outcome{t, result}.hasVRPs([]string{first, second})
	l.expect(first, second).reports(`dots.mft" is not a plain rsync URI`, `dash.mft" is not a plain rsync URI`)
	if slices.Contains(l.server.Requests(), "rsync") {
		t.Error("rsync was run")
	}
	check(t, filepath.WalkDir(outer, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && filepath.Dir(name) != l.cfg.Cache {
			t.Errorf("%s was written", name)
		}
		return err
	}))
}

func (l *lab) rehashSnapshot() {
	sum := sha256.Sum256(readFile(l.T, filepath.Join(l.site.WebDir(), "snapshot.xml")))
	l.rewrite("notification.xml", `(snapshot.xml" hash=")\w+`, fmt.Sprintf("${1}%x", sum))
}

func TestPrivateAddressesAndUnknownCertificatesAreRefused(t *testing.T) {
	t.Parallel()
	l := onlineLab(t)
	l.cfg.AllowPrivate = false
	result, err := l.try()
	if err == nil {
		t.Fatal("loopback was fetched from")
	}
	outcome{t, result}.reports("127.0.0.1 is not a public address").problems(2)
	l.expectRequests()

	l.cfg.AllowPrivate, l.cfg.CAFile = true, ""
	l.expect().reports("certificate signed by unknown authority")
	l.expectRequests("rsync", "rsync")
}

func TestAWrongTrustAnchorIsRefused(t *testing.T) {
	l, _ := cachedLab(t)
	impostor := &rpkigen.Site{Rsync: l.site.Rsync, Dir: t.TempDir()}
	check(t, rpkigen.NewCurrent("impostor", impostor).Publish())
	answer(l.server, "test.cer", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(impostor.Get("impostor.cer")) })
	l.server.SetRsyncDown(true)
	l.expect(first, second).reports("but the locator has key")
	l.cfg.Cache = t.TempDir()
	l.expectError("its certificate cannot be fetched, and none is cached")
}

func (l *lab) pack() string {
	packs, err := filepath.Glob(filepath.Join(l.cfg.Cache, "leakscope-objects-*"))
	if err != nil || len(packs) != 1 {
		l.Fatalf("packs are %q (%v), want one", packs, err)
	}
	return packs[0]
}

func TestCacheSurvivesDamage(t *testing.T) {
	l, _ := cachedLab(t)
	index := filepath.Join(l.cfg.Cache, "leakscope-index")

	// A run that dies has appended objects, and has not replaced the index.
	saved := readFile(t, index)
	l.expect(first, second)
	writeFile(t, index, saved)
	l.expect(first, second).problems(0)

	writeFile(t, index, saved[:len(saved)/2])
	l.expect(first, second).reports("the cache is damaged").problems(1)
	check(t, os.Truncate(l.pack(), 10))
	l.expect(first, second).reports("the cache is damaged").problems(1)

	writeFile(t, l.pack(), bytes.ReplaceAll(readFile(t, l.pack()), l.site.Get("ca/first.roa")[:200], make([]byte, 200)))
	l.expect().reports("the next run fetches the file again")
	l.expect(first, second).problems(0)

	writeFile(t, index, []byte("leakscope repository cache 2\n"))
	l.expectError("has format 2, but this leakscope reads up to 1")
}

func TestTheCacheCanBeReadOffline(t *testing.T) {
	l, _ := cachedLab(t)
	l.cfg.Offline, l.cfg.Cache = []string{l.cfg.Cache}, ""
	l.expect(first).problems(0)
	l.expectRequests()
}

func TestCacheDoesNotGrow(t *testing.T) {
	l, ca := cachedLab(t)
	l.expect(first, second)
	initial := len(readFile(t, l.pack()))
	for range 12 {
		ca.ROA("second", 64497, "192.0.2.0/24")
		l.expect(first, second).problems(0)
		if size := len(readFile(t, l.pack())); size > 2*initial {
			t.Fatalf("the cache has grown from %d to %d bytes", initial, size)
		}
	}
}
