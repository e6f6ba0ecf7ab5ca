package lab

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// Program is leakscope as a user runs it.
type Program struct {
	// Path is the executable.
	Path string
	env  []string
}

// Build compiles the checkout. The program has a home of its own and none of
// the caller's settings, and lasts until the test ends.
func Build(t testing.TB) Program {
	t.Helper()
	engine, err := chdb.DefaultFinder(os.Stderr).Find(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	home := t.TempDir()
	p := Program{Path: filepath.Join(home, "leakscope"), env: []string{"HOME=" + home, chdb.PathVariable + "=" + engine}}
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", p.Path, "./cmd/leakscope")
	build.Dir = testenv.Root()
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}

	// go test reuses a cached result unless a file that the test itself has looked
	// at changes, so look at the whole checkout.
	_ = filepath.WalkDir(build.Dir, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() && path != build.Dir && strings.HasPrefix(d.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
	return p
}

// Command returns a command that has yet to start.
func (p Program) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(p.Path, args...)
	cmd.Env = p.env
	return cmd
}

// Output runs a command that must succeed, and returns its standard output
// without the last newline.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return strings.TrimSuffix(string(out), "\n")
}
