package query

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// Format is one of [Formats].
type Format string

// Formats lists the names of the output formats.
func Formats() []string { return append(tabular.Names(), "parquet", "arrow") }

// ChooseFormat returns the named format, else the one that the output file's
// extension suggests, else table.
func ChooseFormat(name, output string) (Format, error) {
	format := Format(tabular.Table)
	if name == "" {
		err := tabular.ChooseForFile(&format, output, Formats())
		return format, err
	}
	if err := tabular.Choose(&format, name, Formats()); err != nil {
		return "", fmt.Errorf("--format: %w", err)
	}
	return format, nil
}

// Binary reports whether the format is unfit for a terminal.
func (f Format) Binary() bool { return f.clickHouseName() != "" }

// clickHouseName is "" for the formats that we write ourselves.
func (f Format) clickHouseName() string {
	switch f {
	case "parquet":
		return "Parquet"
	case "arrow":
		return "Arrow"
	default:
		return ""
	}
}

// Run streams the statement's result to w.
func (st Statement) Run(ctx context.Context, s *store.Store, format Format, w io.Writer, options ...store.QueryOption) error {
	if format.Binary() && st.Format == "" {
		st.SQL = st.portable(ctx, s)
	}
	if st.RFC3339 {
		options = append(slices.Clip(options), store.RFC3339())
	}
	if name := cmp.Or(st.Format, format.clickHouseName()); name != "" {
		return s.Query(ctx, st.SQL, st.Params, name, w, options...)
	}
	var out *tabular.Writer
	var cells []any
	header := func(names []string) error {
		out = tabular.NewWriter(w, tabular.Format(format), names...)
		cells = make([]any, len(names))
		return nil
	}
	row := func(values []json.RawMessage) error {
		for i, v := range values {
			cells[i] = v
		}
		return out.Row(cells...)
	}
	if err := s.Table(ctx, st.SQL, st.Params, header, row, options...); err != nil {
		return err
	}
	if out == nil {
		return nil // The statement has no result, not even a header.
	}
	return out.Close()
}
