package tabular

import (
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

// Set implements pflag.Value. It reads a name in any letter case.
func (f *Format) Set(name string) error {
	lower := strings.ToLower(strings.TrimSpace(name))
	if !slices.Contains(Names(), lower) {
		return fmt.Errorf("%.40q is not a format; use one of %s", name, strings.Join(Names(), ", "))
	}
	*f = Format(lower)
	return nil
}

// Type implements pflag.Value.
func (Format) Type() string { return "format" }
