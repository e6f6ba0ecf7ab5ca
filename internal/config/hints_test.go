package config

import (
	"strings"
	"testing"
)

func TestYAMLMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"detect:\n\twatch_files: [w.csv]":                              "line 2 is indented with a tab",
		"detect:\n  watch:\n    ases:\n    \t- 64496":                  "line 4 is indented with a tab",
		"detect:\n\u00a0\u00a0medium: 8":                               "no-break space",
		"dataset:\u00a0x":                                              "no-break space",
		"detect:\n  watch:\n    prefixes:\n      -\u00a0192.0.2.0/24":  "no-break space",
		"serve:\n  reports:\n    - name: x\n      cron: */5 * * * *\n": "line 4 has a value that begins with * or @, so put it in quotes",
		"serve:\n  reports:\n    - {name: x, cron: * * * * *}\n":       "put it in quotes",
		"serve:\n  reports:\n    - name: x\n      cron: @daily\n":      "put it in quotes",
	} {
		if _, err := loadText(t, text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestListsInYAMLTakeNotesAndDates(t *testing.T) {
	cfg, err := loadText(t, `detect:
  watch:
    prefixes: [{prefix: 192.0.2.0/24, scrubbers: [64510], note: office}]
    ases: [{as: 64496, note: us}]
  ignore: [{suspect: 64511, until: 2026/03/04, note: lab}, {suspect: 64511, until: 4 Mar 2026}]`, nil)
	if err != nil {
		t.Fatal(err)
	}
	d := cfg.Detect
	if d.Watch.Prefixes[0].Note != "office" || d.Watch.ASes[0].Note != "us" || d.Ignore[0].Note != "lab" ||
		d.Ignore[0].Until.Day() != 4 || !d.Ignore[0].Until.Equal(d.Ignore[1].Until) {
		t.Errorf("got %+v", d)
	}
}
