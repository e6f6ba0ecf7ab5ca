package main

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/goapi"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func (u user) loadAPI() goapi.API {
	u.Helper()
	api, err := goapi.Load(u.Context(), u.source)
	u.check(err)
	return api
}

func (u user) keptAPI() goapi.API {
	u.Helper()
	api, err := goapi.Parse(u.read(u.kept("api.txt")))
	u.check(err)
	return api
}

func keepAPI(u user) { u.write(u.kept("api.txt"), u.loadAPI().String()) }

func checkAPI(u user) {
	for _, change := range goapi.Breaks(u.keptAPI(), u.loadAPI()) {
		u.Errorf("this breaks programs written for %s: %s", filepath.Base(u.fixtures), change)
	}
}

// Every later release must keep an exported name, so none may appear by accident.
func TestNewExportedNamesAreListed(t *testing.T) {
	const list = "testdata/releases/new-api.txt"
	u := user{T: t, dir: testenv.Root(), source: testenv.Root()}
	released := goapi.API{}
	for _, u.fixtures = range keptReleases(t) {
		maps.Copy(released, u.keptAPI())
	}
	var listed []string
	for line := range strings.Lines(u.read(list)) {
		if name := strings.TrimSpace(line); name != "" && name[0] != '#' {
			listed = append(listed, name)
		}
	}
	for _, name := range goapi.Additions(released, u.loadAPI()) {
		if !slices.Contains(listed, name.String()) {
			t.Errorf("%s is exported, and was in no release. Unexport it, or promise to keep it by adding that name as a line of %s", name, list)
		}
	}
}

var (
	// In a help text: "  analyze     Validate the routes…"
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z]`)
	// In a help text: "  -o, --output FILE   write to…"
	flagLine = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[a-z0-9-]+)( \S+)?  `)
)

// listCommands reads the help texts of a command and of those below it. It
// returns lines such as "leakscope query" and "leakscope query --output VALUE".
func (u user) listCommands(args ...string) []string {
	u.Helper()
	command := strings.Join(append([]string{"leakscope"}, args...), " ")
	_, help, _ := strings.Cut(u.leakscope(append(args, "--help")...), "\nUsage:\n")
	lines := []string{command}
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, long, value := match[1], match[2], match[3]
		if value != "" {
			value = " VALUE"
		}
		lines = append(lines, command+" "+long+value)
		if short != "" {
			lines = append(lines, command+" "+short+value)
		}
	}
	for _, match := range commandLine.FindAllStringSubmatch(help, -1) {
		if name := match[1]; name != "help" && name != "leakscope" {
			lines = append(lines, u.listCommands(append(slices.Clip(args), name)...)...)
		}
	}
	return lines
}

func keepCommands(u user) {
	u.write(u.kept("commands.txt"), strings.Join(u.listCommands(), "\n")+"\n")
}

func checkCommands(u user) {
	current := u.listCommands()
	for line := range strings.Lines(u.read(u.kept("commands.txt"))) {
		if usage := strings.TrimSpace(line); !slices.Contains(current, usage) {
			u.Errorf("%q is gone from the help texts", usage)
		}
	}
}
