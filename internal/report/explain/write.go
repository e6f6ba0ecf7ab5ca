package explain

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// Write prints the explanation: a table is text for a person, JSON is one
// object, and the other formats have one row of the [Fields].
func (e *Explanation) Write(w io.Writer, format tabular.Format) error {
	switch format {
	case tabular.JSON, tabular.JSONL:
		out := json.NewEncoder(w)
		if format == tabular.JSON {
			out.SetIndent("", "  ")
		}
		return out.Encode(e)
	case tabular.CSV, tabular.Markdown:
		return e.Fields.writeRow(w, format)
	default:
		_, err := io.WriteString(w, e.String())
		return err
	}
}

func (f Fields) writeRow(w io.Writer, format tabular.Format) error {
	var columns []string
	var values []any
	for field, value := range reflect.ValueOf(f).Fields() {
		columns = append(columns, field.Tag.Get("json"))
		values = append(values, value.Interface())
	}
	rows := tabular.NewWriter(w, format, columns...)
	return cmp.Or(rows.Row(values...), rows.Close())
}

// String returns the text for a person.
func (e *Explanation) String() string {
	var b strings.Builder
	// Nothing can fail in writing to a strings.Builder.
	out := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	line := func(format string, args ...any) { _, _ = fmt.Fprintf(out, format+"\n", args...) }

	line("%s", e.Title)
	for _, c := range e.Checks {
		line("  %s\t%s\t%s", c.Name, c.State, c.Text)
	}
	if e.Eligible {
		line("  eligible\tyes\ta router that enforces the RPKI could use it")
	} else {
		line("  eligible\tno\ta router that enforces the RPKI would not use it")
	}
	if len(e.Hops) > 0 {
		line("\nHop by hop, from the origin")
	}
	for _, h := range e.Hops {
		flag := ' '
		if h.AtFault {
			flag = '!'
		}
		line("%c AS%d\t-> AS%d\t%s\t%s", flag, h.From, h.To, h.Direction, h.Text)
	}
	if len(e.Names) > 0 {
		line("")
	}
	for _, as := range slices.Sorted(maps.Keys(e.Names)) {
		line("  AS%d\t%s", as, tabular.Printable(e.Names[as]))
	}
	line("\nValidated with %s", e.Basis)
	if e.Anachronistic {
		line("That data is from more than a week before or after the route.")
	}
	_ = out.Flush()
	return b.String()
}
