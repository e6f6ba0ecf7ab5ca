package report

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rpki"
)

// Report is a finished report.
type Report struct {
	// Incidents are all that the report is about, the highest score first,
	// however few of them it shows.
	Incidents []detect.Incident
	// Losses is what the store has lost. If there is any, the report may lack
	// incidents. The formats for people say so, and those for programs cannot.
	Losses []store.Loss
	// Warnings say what else the report cannot show, such as a time that has no data.
	// The formats for people include them, and those for programs cannot.
	Warnings []string
	// Invalid is set by [Reporter.WhatIf]. It counts the pairs of prefix and origin whose held routes would become invalid.
	Invalid int

	// document builds what people read, in the given format.
	document func(Format) *doc.Document
	// objects are the elements of the JSON array.
	objects iter.Seq[any]
	// csvTable has no rows if the CSV is that of change.
	csvTable csvTable
	// change, unless nil, is the advice as [SLURM] and [Krill] have it. It is a change to published.
	change    *proposal.Change
	published *rpki.Snapshot
}

// warn adds the warnings that the report does not have yet.
func (r *Report) warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(r.Warnings, warning) {
			r.Warnings = append(r.Warnings, warning)
		}
	}
}

// csvTable is a report as CSV.
type csvTable struct {
	columns []string
	rows    func(row func(values ...any))
}

func objects[T any](list ...T) iter.Seq[any] { return untyped(slices.Values(list)) }

func untyped[T any](values iter.Seq[T]) iter.Seq[any] {
	return func(yield func(any) bool) {
		for value := range values {
			if !yield(&value) {
				return
			}
		}
	}
}

// Write writes the report in a format.
func (r *Report) Write(w io.Writer, format Format) error {
	switch format {
	case Table, "":
		return r.document(Table).WriteText(w)
	case Markdown:
		return r.document(format).WriteMarkdown(w)
	case HTML:
		return r.document(format).WriteHTML(w)
	case JSON:
		return r.writeJSON(w, "[\n", ",\n", "\n]\n", "[]\n")
	case JSONL:
		return r.writeJSON(w, "", "\n", "\n", "")
	case CSV:
		if r.csvTable.rows == nil {
			return r.change.WriteCSV(w)
		}
		return r.csvTable.write(w)
	case SLURM, Krill:
		return r.writeChange(w, format)
	}
	return fmt.Errorf("%.40q is not a format", string(format))
}

func (r *Report) writeChange(w io.Writer, format Format) error {
	switch {
	case r.change == nil:
		return fmt.Errorf("only advice on the ROAs or the ASPA of an AS can be written as %s", format)
	case format == SLURM:
		return r.change.WriteSLURM(w, r.published)
	}
	return r.change.WriteKrill(w)
}

// writeJSON puts each object on a line of its own, which suits grep and diff.
// It writes before, between and after around the objects, or empty if there are none.
func (r *Report) writeJSON(w io.Writer, before, between, after, empty string) error {
	// The buffer remembers a failed write, and Flush reports it.
	out := bufio.NewWriter(w)
	last := empty
	for object := range r.objects {
		line, err := json.Marshal(object)
		if err != nil {
			return err
		}
		_, _ = out.WriteString(before)
		_, _ = out.Write(line)
		before, last = between, after
	}
	_, _ = out.WriteString(last)
	return out.Flush()
}

func (s csvTable) write(w io.Writer) (err error) {
	out := tabular.NewWriter(w, tabular.CSV, s.columns...)
	s.rows(func(values ...any) {
		if err == nil {
			err = out.Row(values...)
		}
	})
	if err != nil {
		return err
	}
	return out.Close()
}
