package chdb

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// fakeNPM replaces PATH with an npm that delivers a small package. It returns a
// finder for that package, and the file in which npm logs each call.
func fakeNPM(t *testing.T) (f Finder, calls string) {
	var tarball bytes.Buffer
	zipped := gzip.NewWriter(&tarball)
	archive := tar.NewWriter(zipped)
	err := archive.WriteHeader(&tar.Header{Name: "package/" + libraryName, Size: 6})
	_, _ = archive.Write([]byte("engine"))
	bin := t.TempDir()
	script := "#!/bin/sh\necho \"$*\" >>\"$FAKE/calls\"\n/bin/cp \"$FAKE/tarball\" lib.tgz\necho lib.tgz\n"
	err = errors.Join(err, archive.Close(), zipped.Close())
	err = errors.Join(err, os.WriteFile(filepath.Join(bin, "tarball"), tarball.Bytes(), 0o600), os.WriteFile(filepath.Join(bin, "npm"), []byte(script), 0o700))
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin)
	t.Setenv("FAKE", bin)
	sum := sha512.Sum512(tarball.Bytes())
	p := Package{Name: "@chdb/lib", Version: "1", Integrity: "sha512-" + base64.StdEncoding.EncodeToString(sum[:])}
	return Finder{Cache: t.TempDir(), Package: p}, filepath.Join(bin, "calls")
}

func TestThePackageIsFetchedOnceHoweverManyAsk(t *testing.T) {
	f, calls := fakeNPM(t)
	var finders sync.WaitGroup
	for range 4 {
		finders.Go(func() {
			path, err := f.Find(t.Context())
			if content, _ := os.ReadFile(path); err != nil || string(content) != "engine" {
				t.Errorf("found %q, %v", content, err)
			}
		})
	}
	finders.Wait()
	if got, _ := os.ReadFile(calls); bytes.Count(got, []byte("@chdb/lib@1\n")) != 1 {
		t.Errorf("npm was run as %q", got)
	}
}

func TestAPackageWithAnotherHashIsNotKept(t *testing.T) {
	f, _ := fakeNPM(t)
	f.Package.Integrity = "sha512-other"
	_, err := f.Find(t.Context())
	if kept, _ := filepath.Glob(filepath.Join(f.Cache, "*", libraryName)); err == nil || !strings.Contains(err.Error(), "not the pinned") || kept != nil {
		t.Errorf("got %v and kept %v", err, kept)
	}
}

func TestSearchOrderAndErrors(t *testing.T) {
	f, _ := fakeNPM(t)
	t.Setenv("PATH", t.TempDir())
	dir := t.TempDir()
	library := filepath.Join(dir, libraryName)
	if err := os.WriteFile(library, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		finder Finder
		want   string
	}{
		{Finder{Path: dir}, library},
		{Finder{Dirs: []string{t.TempDir(), dir}}, library},
		{Finder{Path: library + ".old", Dirs: []string{dir}}, PathVariable + " is "},
		{Finder{}, "no package is pinned"},
		{f, "npm, which fetches it, is not installed; install libchdb"},
	} {
		got, err := c.finder.Find(t.Context())
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v gave %q, want %q", c.finder, got, c.want)
		}
	}
	if _, err := Open(library, t.TempDir()); err == nil || !strings.Contains(err.Error(), "cannot load") {
		t.Errorf("a file that is no library gave %v", err)
	}
}
