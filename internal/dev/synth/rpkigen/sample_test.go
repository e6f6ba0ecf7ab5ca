package rpkigen

import (
	"bytes"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

var update = flag.Bool("update", false, "rewrite testdata/repository")

// The committed repository serves the manual's examples and the command-line tests.
func TestCommittedRepositoryIsCurrent(t *testing.T) {
	site := &Site{Rsync: "rsync://rpki.example.net/repo/", Dir: t.TempDir()}
	h := New("example", site, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2049, 1, 1, 0, 0, 0, 0, time.UTC))
	checklist := AddExample(h).Checklist("192.0.2.0/24 AS64496", map[string][]byte{"letter.txt": []byte(exampleLetter)})
	check(t, h.Publish())
	check(t, writeFile(filepath.Join(site.Dir, "checklist.sig"), checklist))
	check(t, writeFile(filepath.Join(site.Dir, "letter.txt"), []byte(exampleLetter)))

	committed := filepath.Join(testenv.Root(), "testdata", "repository")
	if *update {
		check(t, os.RemoveAll(committed))
		check(t, os.CopyFS(committed, os.DirFS(site.Dir)))
	}
	check(t, fs.WalkDir(os.DirFS(site.Dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		want, err := os.ReadFile(filepath.Join(site.Dir, name))
		if got, _ := os.ReadFile(filepath.Join(committed, name)); !bytes.Equal(got, want) {
			t.Errorf("%s is not what the generator writes; run this test with -update", name)
		}
		return err
	}))
}

const exampleLetter = "AS64501 may announce 192.0.2.0/24 on our behalf.\n"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
