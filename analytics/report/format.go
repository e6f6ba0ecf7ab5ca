package report

import "github.com/leakscope/leakscope/internal/text/tabular"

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

// These two hold the change that an audit of ROAs or ASPAs advises: a file of RFC 8416,
// and a delta for Krill. Other reports cannot be written in them, so [Formats] leaves them out.
const (
	SLURM Format = "slurm"
	Krill Format = "krill"
)

// Formats lists the names of the formats that every report has.
func Formats() []string { return append(tabular.Names(), string(HTML)) }

// UnmarshalText reads the name of a format or its usual file extension, in any
// letter case.
func (f *Format) UnmarshalText(text []byte) error { return tabular.Choose(f, string(text), Formats()) }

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
