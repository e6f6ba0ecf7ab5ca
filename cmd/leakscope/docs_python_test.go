package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// pythonSetup gives a script $PYTHON, a time zone far from UTC, and links to the given files.
func pythonSetup(t *testing.T, links map[string]string) func(*testscript.Env) error {
	t.Helper()
	python, setup := testenv.Python(t), scriptSetup(t)
	return func(env *testscript.Env) error {
		env.Setenv("PYTHON", python)
		env.Setenv("TZ", "Asia/Karachi")
		for name, target := range links {
			if _, err := os.Stat(target); err != nil {
				return err
			}
			if err := os.Symlink(target, filepath.Join(env.WorkDir, name)); err != nil {
				return err
			}
		}
		return setup(env)
	}
}

func TestPandasAndDuckDBReadEveryFormat(t *testing.T) {
	program := filepath.Join(testenv.Root(), "cmd", "leakscope", "testdata", "read_exports.py")
	runScript(t, "exec $PYTHON read.py\nstdout '^read routes.json$'\n", pythonSetup(t, map[string]string{"read.py": program}))
}

// The pages share one analysis of their day.
func TestThePagesOnPapersAndNotebooks(t *testing.T) {
	links := map[string]string{"updates": testenv.Data(t, "mrt/rv2-20080224")}
	for _, name := range []string{"20080101.as-rel.txt.bz2", "20080402.as-org2info.jsonl.gz"} {
		links[name] = testenv.Data(t, "asrel/"+name)
	}
	// The figure is a PDF with its fonts in it, and none of the Type 3 that publishers refuse.
	const figure = "exec grep -q '^%PDF' youtube.pdf\nexec grep -q FontFile2 youtube.pdf\n! exec grep -q /Type3 youtube.pdf\n"
	script, files, _ := strings.Cut(scriptOf(t, "../../docs/tasks/paper.md", "../../docs/tasks/notebooks.md"), "\n-- ")
	runScript(t, script+"\n"+figure+"-- "+files, pythonSetup(t, links))
}
