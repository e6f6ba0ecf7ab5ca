package tabular

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Format names a way to write rows. A pointer to one serves as a flag's value.
type Format string

// The formats. JSON is one array of objects, and JSONL one object a line.
const (
	Table    Format = "table"
	CSV      Format = "csv"
	JSON     Format = "json"
	JSONL    Format = "jsonl"
	Markdown Format = "markdown"
)

// Names lists the formats, for help texts and completion.
func Names() []string {
	return []string{string(Table), string(CSV), string(JSON), string(JSONL), string(Markdown)}
}

// String returns the format's name.
func (f Format) String() string { return string(f) }

// Set implements pflag.Value.
func (f *Format) Set(name string) error { return Choose(f, name, Names()) }

// Choose sets f to the one of names that name gives, itself or by a file's usual
// ending, in any letter case. It serves commands that have formats of their own too.
func Choose[F ~string](f *F, name string, names []string) error {
	lower := strings.ToLower(strings.TrimSpace(name))
	lower = cmp.Or(map[string]string{"text": "table", "txt": "table", "md": "markdown", "htm": "html"}[lower], lower)
	if !slices.Contains(names, lower) {
		return fmt.Errorf("%.40q is not a format; use one of %s", name, strings.Join(names, ", "))
	}
	*f = F(lower)
	return nil
}

// Type implements pflag.Value.
func (Format) Type() string { return "format" }
