package chdb

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/retry"
)

// Package is an npm package that holds the library.
type Package struct {
	Name, Version string
	// Integrity is the hash of its tarball, in npm's notation.
	Integrity string
	// Size is that of its tarball, in megabytes.
	Size int
}

// pinned returns the package for a platform, or the zero Package if we know the
// hash of none: code that cannot be checked is not fetched.
func pinned(goos, goarch string) Package {
	if goos != "linux" || goarch != "amd64" {
		return Package{}
	}
	return Package{
		Name:      "@chdb/lib-linux-x64-gnu",
		Version:   "26.7.3-stable.1",
		Integrity: "sha512-XP97mMqnc5tZpKQywR8N7cLTsHNiTmHr30pC5mzo3jWmukjKn2IBa60c2B/gWUNcuFjOMjWoorQICCqBVj5wpw==",
		Size:      178,
	}
}

// fetch returns the cached library, which it first downloads if it is absent.
// The library appears by a rename, so one that exists is complete and was checked.
func (f Finder) fetch(ctx context.Context) (string, error) {
	switch {
	case f.Package.Name == "":
		return "", fmt.Errorf("no package is pinned for %s/%s", runtime.GOOS, runtime.GOARCH)
	case f.Cache == "":
		return "", errors.New("there is no cache directory: neither HOME nor XDG_CACHE_HOME is set")
	}
	dir := filepath.Join(f.Cache, "chdb-"+f.Package.Version)
	path := filepath.Join(dir, libraryName)
	if isFile(path) {
		return path, nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock, err := filelock.Wait(ctx, filepath.Join(dir, "lock"), func() { f.progressf("Waiting for another process to fetch the ClickHouse engine.\n") })
	if err != nil {
		return "", err
	}
	defer lock.Release()
	if isFile(path) {
		return path, nil
	}

	work := filepath.Join(dir, "download")
	if err := errors.Join(os.RemoveAll(work), os.Mkdir(work, 0o700)); err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(work) }() // The next fetch would try again.
	f.progressf("Fetching the ClickHouse engine, once, into %s (%d MB) ", dir, f.Package.Size)
	stop := f.printDots()
	err = f.Package.download(ctx, work)
	stop()
	if err != nil {
		f.progressf(" failed\n")
		return "", err
	}
	f.progressf(" done\n")
	return path, os.Rename(filepath.Join(work, libraryName), path)
}

func (f Finder) progressf(format string, args ...any) {
	if f.Progress != nil {
		_, _ = fmt.Fprintf(f.Progress, format, args...)
	}
}

// printDots prints a dot a second, since npm reports no progress.
func (f Finder) printDots() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var printing sync.WaitGroup
	printing.Go(func() {
		for retry.Sleep(ctx, time.Second) == nil {
			f.progressf(".")
		}
	})
	return func() {
		cancel()
		printing.Wait()
	}
}

// download leaves the checked library in dir. It goes through npm so that the
// user's registry, proxy and credentials apply.
func (p Package) download(ctx context.Context, dir string) error {
	var stderr bytes.Buffer
	npm := exec.CommandContext(ctx, "npm", "pack", "--ignore-scripts", "--loglevel=error", p.Name+"@"+p.Version)
	npm.Dir = dir
	npm.Stderr = &stderr
	npm.WaitDelay = time.Second
	out, err := npm.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return errors.New("npm, which fetches it, is not installed")
	}
	if err != nil {
		firstLine, _, _ := strings.Cut(stderr.String(), "\n")
		return fmt.Errorf("npm pack %s@%s: %w (%s)", p.Name, p.Version, err, firstLine)
	}
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	tarball, err := os.Open(filepath.Join(dir, filepath.Base(lines[len(lines)-1])))
	if err != nil {
		return err
	}
	defer func() { _ = tarball.Close() }()

	hash := sha512.New()
	if _, err := io.Copy(hash, tarball); err != nil {
		return err
	}
	if got := "sha512-" + base64.StdEncoding.EncodeToString(hash.Sum(nil)); got != p.Integrity {
		return fmt.Errorf("%s has the hash %s and not the pinned %s", p.Name, got, p.Integrity)
	}
	if _, err := tarball.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return extract(tarball, filepath.Join(dir, libraryName))
}

func extract(tarball io.Reader, path string) error {
	unzipped, err := gzip.NewReader(tarball)
	if err != nil {
		return err
	}
	archive := tar.NewReader(unzipped)
	for {
		member, err := archive.Next()
		if err != nil {
			return fmt.Errorf("looking for %s in the package: %w", libraryName, err)
		}
		if member.Name == "package/"+libraryName {
			break
		}
	}
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o755)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, archive)
	return errors.Join(err, out.Sync(), out.Close())
}
