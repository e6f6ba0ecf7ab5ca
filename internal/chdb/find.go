package chdb

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
)

const (
	// PathVariable is the environment variable that names the library.
	PathVariable = "CHDB_LIB_PATH"

	libraryName   = "libchdb.so"
	installAdvice = "install libchdb 26.7 or later (see docs/reference/store.md) and name it in " + PathVariable + ", or use a server with --store http://HOST:8123"
)

// Finder says where the library may be.
type Finder struct {
	// Path is the library or its directory. If it is set, nothing else is tried.
	Path string
	// Dirs are searched in order.
	Dirs []string
	// Cache is where Package is kept once it is fetched.
	Cache   string
	Package Package
	// Progress receives messages during a download. It may be nil.
	Progress io.Writer
}

// DefaultFinder looks in CHDB_LIB_PATH, beside the executable and in
// ../lib/leakscope from there, in the system's directories, and in the user's cache.
func DefaultFinder(progress io.Writer) Finder {
	f := Finder{Path: os.Getenv(PathVariable), Package: pinned(runtime.GOOS, runtime.GOARCH), Progress: progress}
	if exe, err := os.Executable(); err == nil {
		if target, err := filepath.EvalSymlinks(exe); err == nil {
			exe = target
		}
		f.Dirs = []string{filepath.Dir(exe), filepath.Join(filepath.Dir(exe), "..", "lib", "leakscope")}
	}
	f.Dirs = append(f.Dirs, "/usr/local/lib/leakscope", "/usr/lib/leakscope", "/usr/local/lib", "/usr/lib", "/usr/lib64", "/opt/homebrew/lib")
	if cache, err := os.UserCacheDir(); err == nil {
		f.Cache = filepath.Join(cache, "leakscope")
	}
	return f
}

// Find returns the path of the library, after fetching it if need be.
func (f Finder) Find(ctx context.Context) (string, error) {
	if f.Path != "" {
		for _, path := range []string{f.Path, filepath.Join(f.Path, libraryName)} {
			if isFile(path) {
				return filepath.Abs(path)
			}
		}
		return "", fmt.Errorf("%s is %q, where there is no %s; correct it, or unset it to have the engine fetched", PathVariable, f.Path, libraryName)
	}
	for _, dir := range f.Dirs {
		if path := filepath.Join(dir, libraryName); isFile(path) {
			return path, nil
		}
	}
	path, err := f.fetch(ctx)
	if err != nil {
		return "", fmt.Errorf("the embedded ClickHouse engine is not installed and could not be fetched: %w; %s", err, installAdvice)
	}
	return path, nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
