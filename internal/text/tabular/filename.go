package tabular

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// formatEndings are the endings by which other programs decide how to read a file.
var formatEndings = strings.Fields(`csv tsv json jsonl ndjson md markdown html htm xml yaml yml
	parquet pq arrow arrows feather ipc orc avro sqlite xlsx xls ods docx pdf png svg mrt gz bz2 xz zst zip`)

// ChooseForFile sets f to the one of names that a file's ending gives. It leaves f
// alone if the ending names no format, and fails if it names another one.
func ChooseForFile[F ~string](f *F, path string, names []string) error {
	ending := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	name := ending
	if other, ok := map[string]string{"ndjson": "jsonl", "pq": "parquet", "feather": "arrow"}[ending]; ok {
		name = other
	}
	if Choose(f, name, names) == nil || !slices.Contains(formatEndings, ending) {
		return nil
	}
	return fmt.Errorf("%s: this command cannot write .%s; use the ending of one of its formats (%s), or give --format",
		path, ending, strings.Join(names, ", "))
}
