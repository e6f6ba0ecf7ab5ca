package analyze

import (
	"os"
	"path/filepath"
	"testing"
)

func TestStartsWithRoutesAgreesWithOpenFiles(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	routes := write("a", "BGP4MP|1700000000|W|192.0.2.1|64501|203.0.113.0/24\n")
	prose, more := write("b", "no routes here\n"), write("c", "nor here\n")
	for _, c := range []struct {
		paths []string
		want  bool
	}{
		{[]string{routes, prose}, true},
		{[]string{prose, more}, false},
		{[]string{routes, os.DevNull}, false},
	} {
		if got := StartsWithRoutes(t.Context(), c.paths); got != c.want {
			t.Errorf("%v: got %v", c.paths, got)
		}
	}
	files, err := OpenFiles(t.Context(), []string{routes, prose})
	if err != nil {
		t.Fatal(err)
	}
	files.Close()
}
