package listfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/text/human"
)

// Limits on a list file.
const (
	maxBytes = 16 << 20
	maxRows  = 200_000
	// maxTitleRows is how many rows may precede the header.
	maxTitleRows = 5
	maxWarnings  = 10
)

// freeTextNames are the names that people give a column of free text.
var freeTextNames = []string{"note", "notes", "remark", "remarks", "name", "owner", "ticket", "comment", "comments", "description", "descr", "label"}

// Layout is the columns of one kind of list.
type Layout struct {
	Columns []string
	// Aliases maps other names that people use to those of Columns.
	Aliases map[string]string
	// FreeText is the column for remarks. It alone may appear more than once.
	FreeText string
	// Literal names the columns in which a "#" after the first character is text, as in "NOC #2".
	Literal []string
	// HeaderOptional lets a file with no header have Columns in their order.
	HeaderOptional bool
}

// Row is one row of a list.
type Row struct {
	// Cells has those that are not empty, by column.
	Cells map[string]string
	// Positional is set if the file has no header.
	Positional bool

	number int
	file   *file
}

// Warn notes that the row may not have been read as it was meant.
func (r Row) Warn(format string, args ...any) { r.file.warn(r.number, format, args...) }

// file collects the warnings about one list.
type file struct {
	name     string
	warnings []string
	unshown  int
	// values counts those of a YAML file that have been read, with each use of an alias.
	values int
}

func (f *file) warn(number int, format string, args ...any) {
	if len(f.warnings) == maxWarnings {
		f.unshown++
		return
	}
	f.warnings = append(f.warnings, fmt.Sprintf("%s line %d: ", f.name, number)+fmt.Sprintf(format, args...))
}

// Read gives take each row of what [ReadText] returned. Warnings and errors, those of take too, name the file and the line.
func (l *Layout) Read(text, name string, take func(Row) error) (warnings []string, err error) {
	lines, err := l.splitLines(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	f := &file{name: name}
	order := l.Columns
	header := slices.IndexFunc(lines[:min(len(lines), maxTitleRows+1)], func(ln line) bool { return l.isHeader(ln.cells) })
	switch {
	case header >= 0:
		if err := f.skipTitle(lines[:header]); err != nil {
			return nil, err
		}
		order, err = l.parseHeader(withoutComment(lines[header].cells))
		if err != nil {
			return nil, fmt.Errorf("%s line %d: %w", name, lines[header].number, err)
		}
	case !l.HeaderOptional && len(lines) > 0:
		return nil, fmt.Errorf("%s: has no header; begin it with the names of its columns, from %s", name, strings.Join(l.Columns, ", "))
	}
	for _, ln := range lines[header+1:] {
		row := Row{Cells: make(map[string]string, len(order)), Positional: header < 0, number: ln.number, file: f}
		err := l.fill(row, ln.cells, order)
		if err == nil && len(row.Cells) > 0 {
			err = take(row)
		}
		if err != nil {
			return nil, fmt.Errorf("%s line %d: %w", name, ln.number, err)
		}
	}
	return f.allWarnings(), nil
}

func (f *file) allWarnings() []string {
	if f.unshown == 0 {
		return f.warnings
	}
	return append(f.warnings, fmt.Sprintf("%s: has %s like these", f.name, human.Count(f.unshown, "more warning")))
}

// skipTitle takes the lines before the header, which must not pass for entries in silence.
func (f *file) skipTitle(lines []line) error {
	for _, ln := range lines {
		if _, err := ParsePrefix(ln.cells[0]); err == nil {
			return fmt.Errorf("%s line %d: comes before the header; move it below", f.name, ln.number)
		}
		if slices.ContainsFunc(withoutComment(ln.cells), looksLikeEntry) {
			f.warn(ln.number, "comes before the header, and is skipped as a title; if it is an entry, move it below")
		}
	}
	return nil
}

// entryStart matches text that begins with a cell such as a prefix, an AS or an incident's ID.
var entryStart = regexp.MustCompile(`(?i)^\s*([0-9a-f.:]+/\d+|(AS ?)?\d+|[0-9a-f]{12})\s*($|[,;\t|#])`)

func looksLikeEntry(text string) bool { return entryStart.MatchString(text) }

func withoutComment(cells []string) []string {
	for i, cell := range cells {
		if before, _, found := strings.Cut(cell, "#"); found {
			return append(slices.Clone(cells[:i]), strings.TrimSpace(before))
		}
	}
	return cells
}

// fill puts the cells of a line in their columns. A "#" begins a comment that
// runs to the end of the line, except in free text such as "ticket #12".
func (l *Layout) fill(row Row, cells, order []string) error {
	afterHash := false
	for i, cell := range cells {
		column := ""
		if i < len(order) {
			column = order[i]
		}
		if _, below, _ := strings.Cut(cell, "\n"); slices.ContainsFunc(strings.Split(below, "\n"), looksLikeEntry) {
			row.Warn("a quote makes the following lines part of this row; if they are entries, remove it")
		}
		before, _, hasHash := strings.Cut(cell, "#")
		switch {
		case cell == "":
		case column == l.FreeText, column == "" && afterHash:
			afterHash = afterHash || hasHash
			row.Cells[l.FreeText] = strings.TrimPrefix(row.Cells[l.FreeText]+"; "+cell, "; ")
		case hasHash && i == 0 && failedFormula.MatchString(cell):
			row.Warn("begins with the spreadsheet error %.10s, and is skipped", cell)
			return nil
		case hasHash && failedFormula.MatchString(cell):
			return fmt.Errorf("%.40q is a spreadsheet's error; mend the cell or empty it", cell)
		case hasHash && before == "":
			return nil
		case column == "":
			return fmt.Errorf("%.40q is in no named column; separate the ASes of one cell with spaces", cell)
		case slices.Contains(l.Literal, column):
			row.Cells[column] = cell
		default:
			row.Cells[column] = strings.TrimSpace(before)
			if hasHash {
				return nil
			}
		}
	}
	return nil
}

// column returns the column that a cell of the header names, or "".
func (l *Layout) column(cell string) string {
	name := strings.Join(strings.Fields(strings.ReplaceAll(strings.ToLower(cell), "-", " ")), "_")
	switch {
	case slices.Contains(l.Columns, name):
		return name
	case slices.Contains(freeTextNames, name):
		return l.FreeText
	default:
		return l.Aliases[name]
	}
}

func (l *Layout) isHeader(cells []string) bool {
	return l.column(cmp.Or(withoutComment(cells)...)) != ""
}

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
