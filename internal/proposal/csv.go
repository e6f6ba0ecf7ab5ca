package proposal

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// The values of the action column.
const (
	actionAdd    = "add"
	actionRemove = "remove"
	actionNote   = "note"
)

// actions maps the words that people use to those values.
var actions = map[string]string{
	actionAdd: actionAdd, "added": actionAdd, "create": actionAdd,
	actionRemove: actionRemove, "removed": actionRemove, "delete": actionRemove, "deleted": actionRemove,
	actionNote: actionNote,
}

// exportLine matches the header or a row of what may be a CSV export.
var exportLine = regexp.MustCompile(`(?i)[,;|\t].*(prefix|/\d)|prefix.*[,;|\t]`)

// WriteCSV writes a row for each ROA payload, additions first, and then one with the
// action "note" for each note.
func (c *Change) WriteCSV(w io.Writer) error {
	if len(c.ASPAs)+len(c.PrefixLists) > 0 {
		return errors.New("CSV rows hold ROAs, but not ASPAs or Signed Prefix Lists")
	}
	out := tabular.NewWriter(w, tabular.CSV, "action", "asn", "prefix", "max_length", "comment")
	var err error
	for _, e := range c.Add {
		err = cmp.Or(err, out.Row(actionAdd, e.AS, e.Prefix.String(), e.MaxLength, oneLine(e.Comment)))
	}
	for _, e := range c.Remove {
		err = cmp.Or(err, out.Row(actionRemove, e.AS, e.Prefix.String(), e.MaxLength, oneLine(e.Comment)))
	}
	for _, note := range c.Notes {
		err = cmp.Or(err, out.Row(actionNote, nil, nil, nil, oneLine(note)))
	}
	return cmp.Or(err, out.Close())
}

// columns says where the rows have each value. A missing column is -1.
type columns struct {
	separator                              rune
	action, as, prefix, maxLength, comment int
	hasHeader                              bool
}

// findColumns recognises a header with an action column or, failing that, a row
// that begins with its action.
func findColumns(line string) (columns, bool) {
	for _, separator := range ",;\t|" {
		cells, err := splitRow(line, separator)
		if err != nil || len(cells) < 3 {
			continue
		}
		if c := headerColumns(cells, separator); c.action >= 0 && c.as >= 0 && c.prefix >= 0 {
			return c, true
		}
		if action := actions[strings.ToLower(cells[0])]; action == actionAdd || action == actionRemove {
			return columns{separator: separator, action: 0, as: 1, prefix: 2, maxLength: 3, comment: 4}, true
		}
	}
	return columns{}, false
}

func headerColumns(cells []string, separator rune) columns {
	c := columns{separator: separator, action: -1, as: -1, prefix: -1, maxLength: -1, comment: -1, hasHeader: true}
	for i, cell := range cells {
		words := strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
		switch name := strings.Join(words, ""); name {
		case "action", "change", "operation":
			c.action = i
		case "asn", "as", "origin", "originas", "originasn", "asnumber": //nolint:misspell // "Origin AS", folded.
			c.as = i
		case "prefix", "ipprefix":
			c.prefix = i
		case "comment", "reason":
			c.comment = i
		default:
			if strings.Contains(name, "max") || strings.Contains(name, "mostspecific") || name == "length" {
				c.maxLength = i
			}
		}
	}
	return c
}

var errOpenQuote = errors.New("a quote is not closed")

func splitRow(row string, separator rune) ([]string, error) {
	cells := strings.Split(row, string(separator))
	if strings.Contains(row, `"`) {
		r := csv.NewReader(strings.NewReader(strings.TrimRight(row, " ")))
		r.Comma, r.TrimLeadingSpace = separator, separator != '\t'
		var err error
		cells, err = r.Read()
		if errors.Is(err, csv.ErrQuote) && strings.Count(row, `"`)%2 == 1 {
			return nil, errOpenQuote
		}
		if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, parseErr.Err
		}
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells, nil
}

// csvReader reads rows to add and remove. Titles may precede the header.
type csvReader struct {
	change  *Change
	columns columns
	started bool
	// open holds the lines so far of a row that has a line end inside quotes.
	open string
}

func (p *Proposal) readCSV(r io.Reader) error {
	p.Format = formatCSV
	rows := csvReader{change: &p.change}
	if err := p.readLines(r, rows.line); err != nil {
		return err
	}
	if rows.open != "" {
		return fmt.Errorf("%s: %w in the row %.60q", p.Name, errOpenQuote, rows.open)
	}
	return nil
}

func (r *csvReader) line(line string) error {
	if r.open == "" && isBlankOrComment(strings.TrimSpace(line)) {
		return nil
	}
	if !r.started {
		r.columns, r.started = findColumns(line)
		// A row that is skipped as a title would be missing from the what-if.
		if !r.started && holdsPrefix.MatchString(line) {
			return errors.New("this row has a prefix, but no action such as add or remove")
		}
		if !r.started || r.columns.hasHeader {
			return nil
		}
	}
	if r.open != "" && len(r.open)+len(line) > maxLine {
		return fmt.Errorf("%w in the row %.60q", errOpenQuote, r.open)
	}
	r.open += line + " "
	if len(r.open) > len(line)+1 && !strings.Contains(line, `"`) {
		return nil
	}
	cells, err := splitRow(r.open, r.columns.separator)
	if errors.Is(err, errOpenQuote) {
		return nil
	}
	r.open = ""
	if err != nil {
		return err
	}
	return r.row(cells)
}

// holdsPrefix matches a line with a prefix in a cell of its own, after another cell.
var holdsPrefix = regexp.MustCompile(`[,;|\t][\s"]*[[:xdigit:]]*[.:][[:xdigit:].:]*/\d+[\s"]*([,;|\t]|$)`)

func (r *csvReader) row(cells []string) error {
	c := &r.columns
	cell := func(i int) string {
		if i < 0 || i >= len(cells) {
			return ""
		}
		return cells[i]
	}
	action := actions[strings.ToLower(cell(c.action))]
	switch {
	case action == actionNote, !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }):
		return nil
	case action == "" && headerColumns(cells, c.separator) == *c:
		return nil // Files that were joined repeat the header.
	case action == "":
		return fmt.Errorf("the action is %.40q, and must be add or remove", cell(c.action))
	case c.hasHeader && len(cells) <= max(c.as, c.prefix, c.maxLength):
		return fmt.Errorf("it has %d of the %d fields that a row needs", len(cells), max(c.as, c.prefix, c.maxLength)+1)
	}
	for i, text := range cells {
		if _, err := strconv.ParseUint(strings.TrimPrefix(text, "/"), 10, 8); err == nil && c.maxLength < 0 && i != c.as && i != c.comment {
			return fmt.Errorf("column %d may be the max length, but its name is not known; call it max_length, or remove it", i+1)
		}
	}
	v, err := parseVRP(cell(c.as), cell(c.prefix), cell(c.maxLength))
	if err != nil {
		return err
	}
	return r.change.record(Entry{v, cell(c.comment)}, action == actionRemove)
}
