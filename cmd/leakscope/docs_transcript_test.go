package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// runnableBlock matches commands with their output, or Python and the text that it prints.
var runnableBlock = regexp.MustCompile("(?ms)^```(console|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?")

// runTranscript runs the commands in the console blocks of a page, with the sample at hand.
// Each must succeed and print what the page shows. A line of "..." stands for any text.
func runTranscript(t *testing.T, page string) {
	t.Helper()
	runScript(t, scriptOf(t, page), scriptSetup(t))
}

func runScript(t *testing.T, script string, setup func(*testscript.Env) error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "page.txtar")
	if err := os.WriteFile(file, []byte(script), 0o644); err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Files: []string{file}, Setup: setup})
}

// scriptOf turns pages into one test script. Python blocks with no command between
// them run as one program, like the cells of a notebook, and need $PYTHON.
func scriptOf(t *testing.T, pages ...string) string {
	t.Helper()
	var script, files strings.Builder
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		blocks := runnableBlock.FindAllStringSubmatch(string(text), -1)
		if blocks == nil {
			t.Fatalf("%s shows no command", page)
		}
		for i, block := range blocks {
			if block[1] == "console" {
				writeCommands(&script, block[2])
				continue
			}
			if i == 0 || blocks[i-1][1] != "python" {
				name := fmt.Sprintf("%s.%d.py", filepath.Base(page), i)
				fmt.Fprintf(&files, "-- %s --\n", name)
				fmt.Fprintf(&script, "exec $PYTHON -W error::FutureWarning %s\n", name)
			}
			files.WriteString(block[2])
			writeExpected(&script, block[3])
		}
	}
	return script.String() + files.String()
}

func writeCommands(script *strings.Builder, block string) {
	for _, step := range strings.Split("\n"+strings.ReplaceAll(block, " \\\n", ""), "\n$ ")[1:] {
		command, shown, _ := strings.Cut(step, "\n")
		command = strings.ReplaceAll(command, "testdata/sample", "$SAMPLE")
		if strings.ContainsAny(command, `|>;"`) {
			command = "sh -c '" + strings.ReplaceAll(command, "'", "''") + "'"
		}
		fmt.Fprintf(script, "exec %s\n", command)
		writeExpected(script, shown)
	}
}

func writeExpected(script *strings.Builder, shown string) {
	var pattern strings.Builder
	for line := range strings.Lines(shown) {
		line = strings.TrimSuffix(line, "\n")
		if line == "..." {
			pattern.WriteString(`(?s:.*)`)
			continue
		}
		pattern.WriteString(`^` + regexp.QuoteMeta(line) + ` *\n`)
	}
	if pattern.Len() > 0 {
		fmt.Fprintf(script, "stdout '%s'\n", strings.ReplaceAll(pattern.String(), "'", "''"))
	}
}

func TestThePageOnPublishingROAs(t *testing.T) { runTranscript(t, "../../docs/tasks/publish-roas.md") }

func TestThePageOnAudits(t *testing.T) { runTranscript(t, "../../docs/tasks/audit-rpki.md") }

func TestThePageOnTheASPAStudy(t *testing.T) { runTranscript(t, "../../docs/tasks/aspa-study.md") }

func TestThePageOnRepeatingResults(t *testing.T) { runTranscript(t, "../../docs/tasks/reproduce.md") }
