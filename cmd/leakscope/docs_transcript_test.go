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

var consoleBlock = regexp.MustCompile("(?ms)^```console\n(.*?)^```")

// runTranscript runs the commands in the console blocks of a page, with the sample at hand.
// Each must succeed and print what the page shows. A line of "..." stands for any text.
func runTranscript(t *testing.T, page string) {
	t.Helper()
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	var script strings.Builder
	for _, block := range consoleBlock.FindAllStringSubmatch(string(text), -1) {
		for _, step := range strings.Split("\n"+block[1], "\n$ ")[1:] {
			command, shown, _ := strings.Cut(step, "\n")
			command = strings.ReplaceAll(command, "testdata/sample", "$SAMPLE")
			if strings.ContainsAny(command, "|>;") {
				command = "sh -c '" + strings.ReplaceAll(command, "'", "''") + "'"
			}
			fmt.Fprintf(&script, "exec %s\n", command)
			var pattern strings.Builder
			for line := range strings.Lines(shown) {
				line = strings.TrimSuffix(line, "\n")
				if line == "..." {
					pattern.WriteString(`(?s:.*)`)
					continue
				}
				pattern.WriteString(`^` + regexp.QuoteMeta(line) + `\n`)
			}
			if pattern.Len() > 0 {
				fmt.Fprintf(&script, "stdout '%s'\n", strings.ReplaceAll(pattern.String(), "'", "''"))
			}
		}
	}
	if script.Len() == 0 {
		t.Fatalf("%s shows no command", page)
	}
	file := filepath.Join(t.TempDir(), "page.txtar")
	if err := os.WriteFile(file, []byte(script.String()), 0o644); err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Files: []string{file}, Setup: scriptSetup(t)})
}

func TestThePageOnPublishingROAs(t *testing.T) { runTranscript(t, "../../docs/tasks/publish-roas.md") }

func TestThePageOnAudits(t *testing.T) { runTranscript(t, "../../docs/tasks/audit-rpki.md") }

func TestThePageOnTheASPAStudy(t *testing.T) { runTranscript(t, "../../docs/tasks/aspa-study.md") }
