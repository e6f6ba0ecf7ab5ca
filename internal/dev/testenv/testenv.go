package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the top directory of the checkout that holds the working
// directory, or "" if there is none.
func Root() string {
	dir, err := os.Getwd()
	if err != nil {
		return ""
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	return ""
}

// DataDir returns the directory of public data: $LEAKSCOPE_TEST_DATA, else
// ../shared/data beside the checkout. It need not exist.
func DataDir() string {
	if dir := os.Getenv("LEAKSCOPE_TEST_DATA"); dir != "" {
		return dir
	}
	return filepath.Join(filepath.Dir(Root()), "shared", "data")
}

// Data returns the path of a file or directory under [DataDir].
func Data(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(DataDir(), filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the public data file "+path)
	}
	return path
}

// LookTool finds a program on PATH or where Debian keeps daemons.
func LookTool(name string) (string, error) {
	for _, dir := range []string{"/usr/sbin", "/usr/lib/frr"} {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path, nil
		}
	}
	return exec.LookPath(name)
}

// Tool returns the path of a program that a test compares or talks with.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := LookTool(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

// InCI reports whether the tests run in CI, where none may be skipped.
func InCI() bool { return os.Getenv("CI") != "" }

// Missing skips a test that lacks what it needs, or in CI fails it.
func Missing(t testing.TB, what string) {
	t.Helper()
	if InCI() {
		t.Fatalf("CI must provide %s", what)
	}
	t.Skipf("needs %s", what)
}
