package provenance

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// repeatStore is the store that the commands fill.
const repeatStore = "repeated"

// Script returns a script for sh that repeats the run and checks it against the manifest
// at path. It is made from the manifest's files and settings, and never from its Commands,
// which anyone could have written.
func (m *Manifest) Script(path string) string {
	var script strings.Builder
	script.WriteString("# Run this in a directory that has the manifest's files.\n")
	for _, caveat := range m.caveats() {
		script.WriteString("# " + tabular.Printable(caveat) + "\n")
	}
	script.WriteString("set -e\n")
	for _, command := range m.commands(path) {
		script.WriteString(command + "\n")
	}
	return script.String()
}

func (m *Manifest) commands(path string) (commands []string) {
	configs := map[string]string{}
	// Each command has a configuration of its own, so that none on the machine applies.
	withConfig := func(s Settings) []string {
		text := s.config()
		if configs[text] == "" {
			configs[text] = fmt.Sprintf("%s-%d.json", repeatStore, len(configs)+1)
			commands = append(commands, `printf '%s\n' `+quote(text)+" > "+configs[text])
		}
		return []string{"--config", configs[text], "--store", repeatStore}
	}
	for _, a := range m.Analyses {
		if a.Live {
			continue
		}
		words := append([]string{"leakscope", "analyze"}, withConfig(a.Settings.withScoring(m.Scoring.Settings))...)
		if a.Source != "" {
			words = append(words, "--source", a.Source)
		}
		if string(a.Settings[noDetect]) == "true" {
			words = append(words, "--no-detect")
		}
		words = append(words, fileFlags(a.Context)...)
		for _, f := range a.Inputs {
			words = append(words, asOperand(f.pathName()))
		}
		commands = append(commands, commandLine(words)+" || test $? = 3") // A damaged file is for the check to judge.
	}
	scoring := append(withConfig(m.Scoring.Settings), fileFlags(m.Scoring.Files)...)
	if len(m.Report) > 0 {
		commands = append(commands, commandLine(slices.Concat([]string{"leakscope", "report"}, m.Report, scoring)))
	}
	return append(commands, commandLine(slices.Concat([]string{"leakscope", "report", "manifest", "--check", path}, scoring)))
}

func fileFlags(files []File) (words []string) {
	for _, f := range files {
		if isAnalysisRole(f.Role) {
			words = append(words, "--"+f.Role, asOperand(f.pathName()))
		}
	}
	return words
}

// pathName makes up a name for a file whose own was not recorded. It has the date, by which AS data is ordered.
func (f File) pathName() string {
	if f.Name != "" {
		return f.Name
	}
	return strings.TrimPrefix(f.Date+"."+f.Role+"."+f.Content, ".")
}

// asOperand keeps a name from being read as a flag, or as standard input.
func asOperand(name string) string {
	if strings.HasPrefix(name, "-") {
		return "./" + name
	}
	return name
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_@%+=:,./-]+$`)

// quote makes one word for a POSIX shell.
func quote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func commandLine(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return strings.Join(quoted, " ")
}

// config returns a configuration file with the settings that are not this version's defaults.
func (s Settings) config() string {
	weights, others := s.changed().split()
	sections := map[string]Settings{}
	put := func(section, key string, value json.RawMessage) {
		if sections[section] == nil {
			sections[section] = Settings{}
		}
		sections[section][key] = value
	}
	for key, value := range others {
		if section, name, isKey := strings.Cut(key, "."); isKey {
			put(section, name, value)
		}
	}
	if len(weights) > 0 {
		text, _ := json.Marshal(weights) // The values are valid JSON.
		put("detect", "weights", text)
	}
	text, _ := json.Marshal(sections)
	return string(text)
}

func (m *Manifest) caveats() []string {
	caveats := []string{}
	if m.hasLive() {
		caveats = append(caveats, "What live feeds sent cannot be repeated. The commands cover only the files, so the check will find differences.")
	}
	if slices.ContainsFunc(m.Analyses, func(a Analysis) bool { return a.Settings[onlyMine] != nil }) {
		caveats = append(caveats, "A daemon kept only the routes of its watch list, which analyze cannot do.")
	}
	unknown := slices.DeleteFunc(slices.Concat(m.context(), m.Scoring.Files), func(f File) bool { return f.SHA256 != "" })
	const named = 10
	for _, f := range unknown[:min(len(unknown), named)] {
		caveats = append(caveats, fmt.Sprintf("The %s file behind %s was %s. The commands call it %s.", f.Role, f.label(), notRecorded, f.pathName()))
	}
	if len(unknown) > named {
		caveats = append(caveats, fmt.Sprintf("The same holds for %s.", human.Count(len(unknown)-named, "more file")))
	}
	if n := len(m.Scoring.Triage); n > 0 {
		caveats = append(caveats, fmt.Sprintf("The commands do not repeat %s of triage. What a dismissal taught may change scores.", human.Count(n, "rule")))
	}
	if versions := m.analysedBy(); len(versions) > 0 && !slices.Equal(versions, []string{m.Version}) {
		caveats = append(caveats, fmt.Sprintf("The routes were analysed by leakscope %s, and reported on by %s.", strings.Join(versions, " and "), cmp.Or(m.Version, notRecorded)))
	}
	return caveats
}
