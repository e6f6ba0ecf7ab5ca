package main

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

var update = flag.Bool("update", false, "rewrite the expected output in scripts")

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"leakscope": main})
}

// TestScripts runs the transcripts in testdata/script. They have $SAMPLE (the
// generated sample), $DATA (public data; guard it with "[!data] skip") and a
// default store of their own.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:           filepath.Join("testdata", "script"),
		UpdateScripts: *update,
		Setup:         scriptSetup(t),
		Condition: func(name string) (bool, error) {
			if name != "data" {
				return false, errors.New("unknown condition " + name)
			}
			_, err := os.Stat(testenv.DataDir())
			return err == nil || testenv.InCI(), nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "tear": tear},
	})
}

// scriptSetup gives a script its variables. Its home is its own, so it is told
// where the engine is; otherwise it would fetch that again.
func scriptSetup(t *testing.T) func(*testscript.Env) error {
	t.Helper()
	engine, err := chdb.DefaultFinder(nil).Find(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return func(env *testscript.Env) error {
		env.Setenv("DATA", testenv.DataDir())
		env.Setenv("SAMPLE", filepath.Join(testenv.Root(), "testdata", "sample"))
		env.Setenv("HOME", env.WorkDir)
		env.Setenv(chdb.PathVariable, engine)
		return nil
	}
}

// exits runs a program and checks its exit status: exits 3 leakscope dump cut.gz
func exits(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: exits STATUS PROGRAM [ARG...]")
	}
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// tear cuts the files that match a pattern to half their size: tear store/*/data.bin
func tear(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 1 {
		ts.Fatalf("usage: tear PATTERN")
	}
	paths, err := filepath.Glob(ts.MkAbs(args[0]))
	if err != nil || len(paths) == 0 {
		ts.Fatalf("no file matches %s: %v", args[0], err)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		ts.Check(err)
		ts.Check(os.Truncate(path, info.Size()/2))
	}
}
