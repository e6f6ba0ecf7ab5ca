package statefile

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRoundTrip(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "state.json")
	got := []string{"untouched"}
	if err := Load(path, 1, &got); err != nil || got[0] != "untouched" {
		t.Fatalf("a missing file gave %v, %v", got, err)
	}
	for _, want := range []string{"first", "second"} {
		if err := Save(path, 1, &[]string{want}); err != nil {
			t.Fatal(err)
		}
		if err := Load(path, 2, &got); err != nil || got[0] != want {
			t.Fatalf("got %v, %v; want %s", got, err, want)
		}
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the directory holds %v", entries)
	}
}

func TestLoadVersionReadsEveryVersionUpToTheCurrent(t *testing.T) {
	const current = 3
	path := filepath.Join(t.TempDir(), "state.json")
	if version, err := LoadVersion(path, current, new(int)); version != 0 || err != nil {
		t.Errorf("a missing file gave version %d, %v", version, err)
	}
	for written := 1; written <= current; written++ {
		if err := Save(path, written, &[]int{written}); err != nil {
			t.Fatal(err)
		}
		var state json.RawMessage
		version, err := LoadVersion(path, current, &state)
		if err != nil || version != written || string(state) != fmt.Sprintf("[%d]", written) {
			t.Errorf("version %d gave version %d, %s, %v", written, version, state, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for content, want := range map[string]string{
		`{"version":2,"state":{"other":"shape"}}`: "use a newer leakscope",
		`{"version":1,"state":[`:                  "is damaged",
		`{"version":1,"state":7}`:                 "is damaged",
		`{"state":[]}`:                            "is damaged",
		``:                                        "is damaged",
	} {
		path := filepath.Join(t.TempDir(), "state.json")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		err := Load(path, 1, new([]string))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: got %v, want %q and the path", content, err, want)
		}
	}
}

func TestNamesAreSafeAndDistinct(t *testing.T) {
	if got := Name("edge1.example.net"); got != "edge1.example.net" {
		t.Errorf("a plain name became %q", got)
	}
	seen := map[string]string{}
	for _, text := range []string{"", ".", "..", "../up", "a/b", "a_b", "A_b", "-rf", "\x00", "é", strings.Repeat("x", 300), strings.Repeat("x", 301)} {
		name := Name(text)
		if !filepath.IsLocal(name) || filepath.Base(name) != name || strings.ContainsAny(name[:1], ".-") || len(name) > 100 {
			t.Errorf("%q became %q", text, name)
		}
		if other, taken := seen[strings.ToLower(name)]; taken {
			t.Errorf("%q and %q are both %q", text, other, name)
		}
		seen[strings.ToLower(name)] = text
	}
}
