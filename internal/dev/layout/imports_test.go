package layout

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

const module = "github.com/leakscope/leakscope/"

// layers lists the packages from the lowest layer to the highest. A package may
// import from its own layer and from lower ones. "x/..." stands for x and all
// below it, and the longest entry that matches counts.
var layers = [][]string{
	// What knows nothing of routing.
	{"internal/file/...", "internal/text/...", "internal/retry", "internal/connlimit", "internal/memo", "internal/machine", "internal/chdb/...", "queries/..."},
	// Routes, RPKI data and verdicts.
	{"rib", "rpki/...", "ingest/...", "verify/...", "internal/file/datafile", "internal/file/listfile", "internal/wire/...", "internal/proposal", "internal/contacts", "internal/roaexpiry", "internal/transitfree"},
	// Detection and the store.
	{"analytics/detect/...", "analytics/store/..."},
	// The engine of one source, and its context data.
	{"internal/engine", "internal/contextdata", "internal/triage"},
	// Analysing files, and reports.
	{"internal/analyze", "analytics", "internal/report/...", "analytics/report"},
	// The parts of the daemon, the console, and the bodies of commands.
	{"internal/serve/...", "internal/report/console", "internal/command/..."},
	// The daemon, and the settings of everything.
	{"internal/serve", "internal/config"},
	// The program.
	{"cmd/leakscope"},
	// Generators, benchmarks and helpers for tests, which no product code may import.
	{"internal/dev/...", "packaging"},
}

// forbidden lists imports within a layer that would tie two jobs together.
var forbidden = [][2]string{
	{"internal/serve/source", "internal/serve/alert"},
	{"internal/serve/bmpfeed", "internal/serve/alert"},
	{"internal/serve/filefeed", "internal/serve/alert"},
	{"internal/serve/source", "internal/serve/station"},
	{"internal/serve/source", "internal/serve/bmpfeed"},
	{"internal/report/console", "internal/serve/notify"},
}

// layerOf returns a package's layer, counted from 1, or 0 if it has none.
func layerOf(pkg string) (layer int) {
	longest := 0
	for i, entries := range layers {
		for _, entry := range entries {
			if entry == pkg {
				return i + 1
			}
			root, isTree := strings.CutSuffix(entry, "/...")
			if isTree && strings.HasPrefix(pkg+"/", root+"/") && len(root) > longest {
				layer, longest = i+1, len(root)
			}
		}
	}
	return layer
}

// violations checks each package's imports of this module.
func violations(imports map[string][]string) (found []string) {
	for _, pkg := range slices.Sorted(maps.Keys(imports)) {
		if layerOf(pkg) == 0 {
			found = append(found, pkg+" is in no layer; add it to the table")
			continue
		}
		for _, imported := range imports[pkg] {
			if layerOf(imported) > layerOf(pkg) {
				found = append(found, fmt.Sprintf("%s (layer %d) imports %s (layer %d)", pkg, layerOf(pkg), imported, layerOf(imported)))
			}
			if slices.Contains(forbidden, [2]string{pkg, imported}) {
				found = append(found, pkg+" must not import "+imported)
			}
		}
	}
	return found
}

// eachFile parses every Go file of the checkout outside testdata. Names are
// relative to its root.
func eachFile(t *testing.T, visit func(name string, files *token.FileSet, file *ast.File)) {
	root, files := os.DirFS(testenv.Root()), token.NewFileSet()
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || name != "." && strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case filepath.Ext(name) != ".go":
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		visit(name, files, file)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestImportsRunOneWay(t *testing.T) {
	imports := map[string][]string{}
	eachFile(t, func(name string, _ *token.FileSet, file *ast.File) {
		if strings.HasSuffix(name, "_test.go") {
			return // A test may use any layer to set up its input.
		}
		pkg := path.Dir(name)
		ours := imports[pkg]
		for _, spec := range file.Imports {
			full, _ := strconv.Unquote(spec.Path.Value)
			if imported, ok := strings.CutPrefix(full, module); ok && !slices.Contains(ours, imported) {
				ours = append(ours, imported)
			}
		}
		imports[pkg] = ours
	})
	if !slices.Contains(imports["cmd/leakscope"], "internal/serve") {
		t.Fatalf("the imports were not read: %v", imports)
	}
	for _, violation := range violations(imports) {
		t.Error(violation)
	}
}

func TestWrongImportsAreFound(t *testing.T) {
	got := violations(map[string][]string{
		"internal/engine":         {"rib", "internal/contextdata", "internal/serve/source"},
		"internal/file/unpack":    {"internal/file/datafile"},
		"internal/report/console": {"internal/report/study", "internal/serve/notify"},
		"internal/serve/alert":    {"internal/serve"},
		"internal/util":           nil,
		"rib":                     {"internal/dev/testenv"},
	})
	want := []string{
		"internal/engine (layer 4) imports internal/serve/source (layer 6)",
		"internal/file/unpack (layer 1) imports internal/file/datafile (layer 2)",
		"internal/report/console must not import internal/serve/notify",
		"internal/serve/alert (layer 6) imports internal/serve (layer 7)",
		"internal/util is in no layer; add it to the table",
		"rib (layer 2) imports internal/dev/testenv (layer 9)",
	}
	if !slices.Equal(got, want) {
		t.Errorf("found:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
