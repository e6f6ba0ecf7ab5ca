package detect

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/file/textfile"
)

// Limits on a list file.
const (
	maxListBytes = 16 << 20
	maxListRows  = 200_000
	// maxTitleRows is how many rows may precede the header.
	maxTitleRows = 5
)

// columnAliases are other names that people give columns.
var columnAliases = map[string]string{
	"origin": "origins", "origin_as": "origins", "upstream": "upstreams", "scrubber": "scrubbers",
	"notes": "note", "remarks": "note", "name": "note", "owner": "note", "ticket": "note", "comment": "note", "description": "note",
	"suspect_as": "suspect", "victim_as": "victim", "expires": "until", "expiry": "until",
}

// readList gives take each row by column name. A list with no header has the
// columns in their given order, if that is allowed.
func readList(r io.Reader, name string, columns []string, headerOptional bool, take func(map[string]string) error) error {
	rows, err := readRows(r, columns)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	order := columns
	at := slices.IndexFunc(rows[:min(len(rows), maxTitleRows+1)], func(row listRow) bool { return isHeader(row.cells, columns) })
	switch {
	case at >= 0:
		// A title may precede the header, but nothing that would be lost.
		for _, row := range rows[:at] {
			if _, err := parsePrefix(row.cells[0]); err == nil {
				return fmt.Errorf("%s line %d: comes before the header; move it below", name, row.line)
			}
		}
		order, err = parseHeader(rows[at].cells, columns)
		if err != nil {
			return fmt.Errorf("%s line %d: %w", name, rows[at].line, err)
		}
	case !headerOptional && len(rows) > 0:
		return fmt.Errorf("%s: has no header; begin it with the names of its columns, from %s", name, strings.Join(columns, ", "))
	}
	for _, row := range rows[at+1:] {
		named := make(map[string]string, len(order))
		for i, cell := range row.cells {
			if cell == "" {
				continue
			}
			if i >= len(order) || order[i] == "" {
				return fmt.Errorf("%s line %d: %.40q is in no named column; part the ASes of one cell with spaces", name, row.line, cell)
			}
			named[order[i]] = cmp.Or(named[order[i]], cell)
		}
		if err := take(named); err != nil {
			return fmt.Errorf("%s line %d: %w", name, row.line, err)
		}
	}
	return nil
}

type listRow struct {
	line  int
	cells []string
}

// readRows returns the rows that are neither blank nor comments, with their
// cells trimmed.
func readRows(r io.Reader, columns []string) ([]listRow, error) {
	text, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxListBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxListBytes {
		return nil, fmt.Errorf("is larger than the limit of %d MiB", maxListBytes>>20)
	}
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.Comment, reader.FieldsPerRecord, reader.LazyQuotes = separator(text, columns), '#', -1, true
	reader.TrimLeadingSpace = reader.Comma != '\t'
	var rows []listRow
	for len(rows) <= maxListRows {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		for i := range cells {
			cells[i] = strings.TrimSpace(strings.ToValidUTF8(cells[i], "\uFFFD"))
		}
		if line, _ := reader.FieldPos(0); strings.Join(cells, "") != "" && !strings.HasPrefix(cells[0], "#") {
			rows = append(rows, listRow{line, cells})
		}
	}
	return nil, fmt.Errorf("has more than the limit of %d rows", maxListRows)
}

// separator returns the one that follows the first word of the header, or else
// the first in the file.
func separator(text []byte, columns []string) rune {
	found, seen := ',', 0
	for line := range bytes.Lines(text) {
		i := bytes.IndexAny(line, ",;\t|")
		if i < 0 || line[0] == '#' {
			continue
		}
		if isHeader([]string{strings.Trim(string(line[:i]), `" `)}, columns) {
			return rune(line[i])
		}
		seen++
		if seen == 1 {
			found = rune(line[i])
		} else if seen > maxTitleRows {
			break
		}
	}
	return found
}

// columnName returns the column that a header's cell stands for, or "".
func columnName(cell string, columns []string) string {
	name := strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(cell))
	if alias, ok := columnAliases[name]; ok {
		name = alias
	}
	switch {
	case slices.Contains(columns, name):
		return name
	case name == "note":
		return "reason"
	case columns[0] == "watch" && (name == "prefix" || name == "as" || name == "asn"):
		return "watch"
	}
	return ""
}

func isHeader(cells, columns []string) bool {
	first := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	return first >= 0 && columnName(cells[first], columns) != ""
}

func parseHeader(cells, columns []string) ([]string, error) {
	order := make([]string, len(cells))
	for i, cell := range cells {
		order[i] = columnName(cell, columns)
		switch {
		case cell == "":
		case order[i] == "":
			return nil, fmt.Errorf("%.40q is not a column; use %s", cell, strings.Join(columns, ", "))
		case order[i] != "note" && order[i] != "reason" && slices.Contains(order[:i], order[i]):
			return nil, fmt.Errorf("%.40q repeats the column %s; keep one", cell, order[i])
		}
	}
	return order, nil
}
