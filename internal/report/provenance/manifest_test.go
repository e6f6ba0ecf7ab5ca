package provenance

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/doc"
)

func example(inputs int) *Manifest {
	a := Analysis{Version: "1.0.0", Source: "rrc00", Settings: Settings{}, Context: []File{{Role: "as-rel", Content: "41c9", Date: "2026-03-01"}}}
	for i := range inputs {
		name := fmt.Sprintf("updates.%02d.gz", i)
		a.Inputs = append(a.Inputs, File{Role: contextdata.RoleInput, Name: name, SHA256: hashLines([]string{name})})
	}
	return NewManifest(&Record{Version: "1.1.0", Dataset: "d", Analyses: []Analysis{a}, Scoring: Scoring{Settings: scoringSettings(detect.Config{})}}, nil, nil, nil, nil)
}

func written(t testing.TB, m *Manifest) string {
	var text strings.Builder
	if err := Write(&text, m); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestManyFilesTakeAFewLinesAtATerminal(t *testing.T) {
	var short, long strings.Builder
	m := example(96)
	if (&doc.Document{Blocks: m.Blocks(false)}).WriteText(&short) != nil || (&doc.Document{Blocks: m.Blocks(true)}).WriteMarkdown(&long) != nil {
		t.Fatal("cannot write")
	}
	if strings.Count(short.String(), "\n") > 20 {
		t.Errorf("too long:\n%s", &short)
	}
	for _, want := range []string{"96 files", "updates.00.gz", "updates.95.gz", "analysed by 1.0.0", "not recorded", "report manifest"} {
		if !strings.Contains(short.String(), want) {
			t.Errorf("no %q in:\n%s", want, &short)
		}
	}
	for _, f := range m.inputs() {
		if !strings.Contains(long.String(), f.SHA256) {
			t.Errorf("the full list lacks %s", f.Name)
		}
	}
}

func TestAShellReadsQuotedWordsAsTheyWere(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	letters := []rune("a '\"\\$`;&|<>(){}*?[]~#!\n\té-=")
	words := []string{""}
	for range 300 {
		var word []rune
		for range 1 + random.IntN(6) {
			word = append(word, letters[random.IntN(len(letters))])
		}
		words = append(words, string(word))
	}
	shell := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\0' `+commandLine(words))
	shell.Dir = t.TempDir()
	got, err := shell.Output()
	if want := strings.Join(words, "\x00") + "\x00"; err != nil || string(got) != want {
		t.Errorf("%v:\n%q\nwant:\n%q", err, got, want)
	}
}

func TestAManifestCanOnlyRepeatARun(t *testing.T) {
	for want, spoil := range map[string]func(*Manifest){
		"use a newer leakscope": func(m *Manifest) { m.Format++ },
		"not a manifest":        func(m *Manifest) { m.Format = 0 },
		"is not a setting":      func(m *Manifest) { set(m.Scoring.Settings, "detect.watch_files", "list") },
		`"../x" is not a file`:  func(m *Manifest) { m.Analyses[0].Inputs[0].Name = "../x" },
		`"output" "`:            func(m *Manifest) { m.Analyses[0].Context[0].Role = "output" },
		`"--output=x" is not`:   func(m *Manifest) { m.Report = []string{"leaks", "--output=x"} },
		`"-ox" is not`:          func(m *Manifest) { m.Report = []string{"leaks", "-ox"} },
	} {
		m := example(1)
		spoil(m)
		if _, err := Parse(strings.NewReader(written(t, m)), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	m := example(1)
	m.Commands = []string{"echo other"}
	read, err := Parse(strings.NewReader("\ufeff"+strings.ReplaceAll(written(t, m), "\n", "\r\n")), "")
	if err != nil || strings.Contains(read.Script("m.json"), "echo") || len(Differences(&m.Record, &read.Record)) > 0 {
		t.Errorf("%v: %+v", err, read)
	}
}

func TestDataWithoutARecordedFileIsComparedByItsContent(t *testing.T) {
	old, repeated := example(1), example(1)
	repeated.Analyses[0].Context = []File{{Role: "as-rel", Name: "20260301.as-rel.txt", SHA256: "ab", Content: "41c9"}}
	if found := Differences(&old.Record, &repeated.Record); len(found) > 0 {
		t.Errorf("the same data differs: %v", found)
	}
	repeated.Analyses[0].Context[0].Content = "0b7e"
	if found := Differences(&old.Record, &repeated.Record); len(found) != 2 {
		t.Errorf("other data gave %v", found)
	}
}

func TestFilesOfOneNameGetDirectories(t *testing.T) {
	r := &Record{Analyses: []Analysis{
		{Source: "rrc00", Inputs: []File{{Role: "input", Name: "u.gz", SHA256: "aaaaaaaa"}, {Role: "input", Name: "v.gz", SHA256: "dddddddd"}}},
		{Source: "rrc01", Inputs: []File{{Role: "input", Name: "u.gz", SHA256: "bbbbbbbb"}, {Role: "input", Name: "u.gz", SHA256: "cccccccc"}}},
	}}
	r.separateNamesakes()
	var names []string
	for _, f := range r.inputs() {
		names = append(names, f.Name)
	}
	if got := strings.Join(names, " "); got != "rrc00/u.gz v.gz bbbbbb/rrc01/u.gz cccccc/rrc01/u.gz" {
		t.Error(got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(written(f, example(2))))
	f.Add([]byte("[" + written(f, example(1)) + "]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := Parse(bytes.NewReader(text), "d")
		if err != nil {
			return
		}
		if found := append(Differences(&m.Record, &m.Record), ResultDifferences(&m.Result, &m.Result)...); len(found) > 0 {
			t.Errorf("it differs from itself: %v", found)
		}
		if !strings.Contains(m.Script("m.json"), "--check m.json") {
			t.Error("its script ends without a check")
		}
	})
}
