package datafile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// enterTree makes a directory and changes to it. An entry is a file's path,
// "link -> target", or a pipe's path with "|" at the end.
func enterTree(t *testing.T, entries ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, entry := range entries {
		path, target, isLink := strings.Cut(entry, " -> ")
		path, isPipe := strings.CutSuffix(path, "|")
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		var err error
		switch {
		case isLink:
			err = os.Symlink(target, path)
		case isPipe:
			err = unix.Mkfifo(path, 0o600)
		default:
			err = os.WriteFile(path, nil, 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

var skippedNames = []string{
	".hidden", ".git/x",
	"x.part", "x.partial", "x.tmp", "x.TMP", "x.download/x", "x.crdownload", "x.aria2",
	"x~", "x.bak", "x.orig", "x.swp", "#x#",
	"README", "readme.txt", "x.md5", "x.sha1", "x.sha256", "x.sha512", "SHA256SUMS",
}

func TestListDirectory(t *testing.T) {
	for name, c := range map[string]struct {
		entries []string
		want    string
	}{
		"order of name":           {[]string{"d/b", "d/a.txt", "d/a/2", "d/a/1"}, "d/a/1 d/a/2 d/a.txt d/b"},
		"names that only look so": {[]string{"d/x.part.gz", "d/partial", "d/readme/x"}, "d/partial d/readme/x d/x.part.gz"},
		"named like a backup":     {[]string{"d/x.orig/a", "d/x.orig/a.orig"}, "d/x.orig/a"},
		"pipes":                   {[]string{"d/a", "d/pipe|", "d/link -> pipe"}, "d/a"},
		"the directory is a link": {[]string{"other/a", "d -> other"}, "d/a"},
		"link to a directory":     {[]string{"other/a", "d/link -> ../other", "d/z"}, "d/link/a d/z"},
		"own name before a link":  {[]string{"d/snapshots/20240101/a", "d/current -> snapshots/20240101"}, "d/snapshots/20240101/a"},
		"loop of directories":     {[]string{"d/sub/a", "d/sub/up -> ..", "d/self -> ."}, "d/sub/a"},
		"link to a file":          {[]string{"d/20240101.csv", "d/20240102.csv -> 20240101.csv"}, "d/20240101.csv d/20240102.csv"},
		"link to a hidden file":   {[]string{"d/..data/a", "d/a -> ..data/a"}, "d/a"},
		"dangling links":          {[]string{"d/a", "d/gone -> nowhere", "d/self -> self"}, "d/a d/gone d/self"},
	} {
		t.Run(name, func(t *testing.T) {
			enterTree(t, c.entries...)
			files, isDir, err := List("d")
			if err != nil || !isDir || strings.Join(files, " ") != c.want {
				t.Errorf("got %q, %t, %v; want %s", files, isDir, err, c.want)
			}
		})
	}
}

func TestListSkipsANameUnlessItIsGiven(t *testing.T) {
	enterTree(t, slices.Concat(skippedNames, []string{"x", "pipe|"})...)
	if files, _, err := List("."); err != nil || !slices.Equal(files, []string{"x"}) {
		t.Errorf("the directory gives %q, %v", files, err)
	}
	for _, name := range slices.Concat(skippedNames, []string{"pipe"}) {
		if files, isDir, err := List("./" + name); err != nil || isDir || !slices.Equal(files, []string{name}) {
			t.Errorf("%s gives %q, %t, %v", name, files, isDir, err)
		}
	}
	if files, _, err := List(".git"); err != nil || !slices.Equal(files, []string{".git/x"}) {
		t.Errorf("a hidden directory gives %q, %v", files, err)
	}
	if _, _, err := List("missing"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing path gives %v", err)
	}
}

func TestListTopIgnoresSubdirectories(t *testing.T) {
	enterTree(t, "a", "a~", "b -> disabled/b", "disabled/b", "linked -> disabled")
	if files, err := ListTop("."); err != nil || !slices.Equal(files, []string{"a", "b"}) {
		t.Errorf("got %q, %v", files, err)
	}
}

func TestDistinctKeepsTheFirstNameOfEachFile(t *testing.T) {
	enterTree(t, "a", "b", "link -> a", "gone -> nowhere")
	got := Distinct([]string{"link", "b", "a", "./b", "gone", "gone", "-", "./-", "-"})
	if want := []string{"link", "b", "gone", "-", "./-"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
