package queries_test

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/queries"
)

func TestGetAndFSReplaceEveryInclude(t *testing.T) {
	paths, err := fs.Glob(queries.FS(), "*/*.sql")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %d statements, %v", len(paths), err)
	}
	for _, path := range paths {
		sql := queries.Get(strings.TrimSuffix(path, ".sql"))
		if strings.Contains(sql, "{{include") {
			t.Errorf("%s has an include that was not replaced", path)
		}
		if inFS, err := fs.ReadFile(queries.FS(), path); err != nil || string(inFS) != sql {
			t.Errorf("%s differs between FS and Get (%v)", path, err)
		}
	}
	if !strings.Contains(queries.Get("rib/routes"), strings.TrimSpace(queries.Get("rib/order"))) {
		t.Error("rib/routes lacks the text of rib/order")
	}
}
