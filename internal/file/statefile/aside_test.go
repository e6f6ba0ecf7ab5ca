package statefile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryTornFileIsSetAsideAndKept(t *testing.T) {
	const whole = `{"version":1,"state":["a","b"]}`
	torn := []string{strings.Repeat("\x00", len(whole)), `{"version":1,"state":["a",7]}`, `{"version":1}`, "null"}
	for i := range len(whole) {
		torn = append(torn, whole[:i])
	}
	path := filepath.Join(t.TempDir(), "state.json")
	kept := map[string]string{}
	for _, content := range torn {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		var state []string
		err := LoadOrSetAside(path, 1, &state, func(a Aside) { kept[a.KeptAs] = content })
		if err != nil || state != nil || exists(path) {
			t.Errorf("%q gave %q, %v", content, state, err)
		}
	}
	if len(kept) != len(torn) {
		t.Errorf("%d of %d files were reported", len(kept), len(torn))
	}
	for name, want := range kept {
		if got, err := os.ReadFile(name); string(got) != want || err != nil {
			t.Errorf("%s holds %q, want %q: %v", name, got, want, err)
		}
	}
}

func TestANewerFileIsNotSetAside(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.json")
	if err := Save(path, 2, &[]int{1}); err != nil {
		t.Fatal(err)
	}
	err := LoadOrSetAside(path, 1, new(string), func(a Aside) { t.Error(a) })
	if !errors.Is(err, ErrNewer) || !exists(path) {
		t.Errorf("got %v", err)
	}
}
