package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/tabular"
)

// Format names a way to write a report. The zero value is [Table].
type Format string

// The formats. Table, Markdown and HTML are for people. JSON is one array of
// objects, JSONL the same objects a line each, and CSV their main fields.
const (
	Table    Format = "table"
	CSV      Format = "csv"
	JSON     Format = "json"
	JSONL    Format = "jsonl"
	Markdown Format = "markdown"
	HTML     Format = "html"
)

// Formats lists the names of the formats.
func Formats() []string { return append(tabular.Names(), string(HTML)) }

// UnmarshalText reads the name of a format or its usual file extension, in any
// letter case.
func (f *Format) UnmarshalText(text []byte) error {
	name := strings.ToLower(strings.TrimSpace(string(text)))
	if alias, ok := map[string]Format{"text": Table, "txt": Table, "md": Markdown, "htm": HTML}[name]; ok {
		name = string(alias)
	}
	if !slices.Contains(Formats(), name) {
		return fmt.Errorf("%.40q is not a format; use one of %s", text, strings.Join(Formats(), ", "))
	}
	*f = Format(name)
	return nil
}

// Extension returns the ending of a file's name, with its dot.
func (f Format) Extension() string {
	switch f {
	case Table, "":
		return ".txt"
	case Markdown:
		return ".md"
	}
	return "." + string(f)
}

// MediaType returns the value for a Content-Type header.
func (f Format) MediaType() string {
	switch f {
	case JSON:
		return "application/json"
	case JSONL:
		return "application/x-ndjson"
	case CSV, Markdown, HTML:
		return "text/" + string(f) + "; charset=utf-8"
	}
	return "text/plain; charset=utf-8"
}
