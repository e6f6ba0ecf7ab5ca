package listfile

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
	maxBytes = 16 << 20
	maxRows  = 200_000
	// maxTitleRows is how many rows may precede the header.
	maxTitleRows = 5
)

// freeTextNames are the names that people give a column of free text.
var freeTextNames = []string{"note", "notes", "remarks", "name", "owner", "ticket", "comment", "description"}

// Layout is the columns of one kind of list.
type Layout struct {
	Columns []string
	// Aliases maps other names that people use to those of Columns.
	Aliases map[string]string
	// FreeText is the column for remarks. It alone may appear more than once.
	FreeText string
	// HeaderOptional lets a file with no header have Columns in their order.
	HeaderOptional bool
}

// Row has the cells of a row that are not empty, by column.
type Row map[string]string

// Read gives take each row. Errors, those of take too, name the file and the line.
func (l *Layout) Read(r io.Reader, name string, take func(Row) error) error {
	lines, err := l.readLines(r)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	order := l.Columns
	header := slices.IndexFunc(lines[:min(len(lines), maxTitleRows+1)], func(ln line) bool { return l.isHeader(ln.cells) })
	switch {
	case header >= 0:
		// What precedes the header is skipped as a title, so it must not be an entry.
		for _, ln := range lines[:header] {
			if _, err := ParsePrefix(ln.cells[0]); err == nil {
				return fmt.Errorf("%s line %d: comes before the header; move it below", name, ln.number)
			}
		}
		order, err = l.parseHeader(lines[header].cells)
		if err != nil {
			return fmt.Errorf("%s line %d: %w", name, lines[header].number, err)
		}
	case !l.HeaderOptional && len(lines) > 0:
		return fmt.Errorf("%s: has no header; begin it with the names of its columns, from %s", name, strings.Join(l.Columns, ", "))
	}
	for _, ln := range lines[header+1:] {
		if err := takeLine(ln, order, take); err != nil {
			return fmt.Errorf("%s line %d: %w", name, ln.number, err)
		}
	}
	return nil
}

type line struct {
	number int
	cells  []string
}

func takeLine(ln line, order []string, take func(Row) error) error {
	row := make(Row, len(order))
	for i, cell := range ln.cells {
		if cell == "" {
			continue
		}
		if i >= len(order) || order[i] == "" {
			return fmt.Errorf("%.40q is in no named column; separate the ASes of one cell with spaces", cell)
		}
		row[order[i]] = cmp.Or(row[order[i]], cell)
	}
	return take(row)
}

// readLines returns the lines that are neither blank nor comments, with their cells trimmed.
func (l *Layout) readLines(r io.Reader) ([]line, error) {
	text, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxBytes {
		return nil, fmt.Errorf("is larger than the limit of %d MiB", maxBytes>>20)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma = l.separator(text)
	reader.Comment = '#'
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = reader.Comma != '\t'

	var lines []line
	for len(lines) <= maxRows {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return lines, nil
		}
		if err != nil {
			return nil, err
		}
		for i := range cells {
			cells[i] = strings.TrimSpace(strings.ToValidUTF8(cells[i], "\uFFFD"))
		}
		if strings.Join(cells, "") == "" || strings.HasPrefix(cells[0], "#") {
			continue
		}
		number, _ := reader.FieldPos(0)
		lines = append(lines, line{number, cells})
	}
	return nil, fmt.Errorf("has more than the limit of %d rows", maxRows)
}

// separator returns the one that follows the first word of the header, or else
// the first in the file.
func (l *Layout) separator(text []byte) rune {
	first := ','
	seen := 0
	for ln := range bytes.Lines(text) {
		i := bytes.IndexAny(ln, ",;\t|")
		if i < 0 || ln[0] == '#' {
			continue
		}
		if l.column(strings.Trim(string(ln[:i]), `" `)) != "" {
			return rune(ln[i])
		}
		seen++
		if seen == 1 {
			first = rune(ln[i])
		} else if seen > maxTitleRows {
			break
		}
	}
	return first
}

// column returns the column that a cell of the header names, or "".
func (l *Layout) column(cell string) string {
	name := strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(cell))
	switch {
	case slices.Contains(l.Columns, name):
		return name
	case slices.Contains(freeTextNames, name):
		return l.FreeText
	default:
		return l.Aliases[name]
	}
}

func (l *Layout) isHeader(cells []string) bool { return l.column(cmp.Or(cells...)) != "" }

// parseHeader returns the column of each cell, or "" for an empty cell.
func (l *Layout) parseHeader(cells []string) ([]string, error) {
	order := make([]string, len(cells))
	for i, cell := range cells {
		order[i] = l.column(cell)
		switch {
		case cell == "":
		case order[i] == "":
			return nil, fmt.Errorf("%.40q is not a column; use %s", cell, strings.Join(l.Columns, ", "))
		case order[i] != l.FreeText && slices.Contains(order[:i], order[i]):
			return nil, fmt.Errorf("%.40q repeats the column %s; keep one", cell, order[i])
		}
	}
	return order, nil
}
