package export

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/file/datafile"
)

// maxLine bounds a CSV record.
const maxLine = 64 << 10

// errRemoval refuses a file whose rows to remove would otherwise count as published.
var errRemoval = errors.New(`this row says "remove", so the file is a change and not an export; give it a column named "action", and try it with "report roas --propose"`)

// layout says where a CSV dialect has each value. A missing column is -1.
type layout struct {
	separator                              rune
	as, prefix, maxLength, anchor, expires int
	// width is the number of fields that a whole row has.
	width int

	// quoted splits the lines that have quotes, which it reads from line.
	quoted *csv.Reader
	line   *bytes.Reader
}

// findLayout looks for the header, or failing that the first row, and returns
// that line. Titles, comments and blank lines may precede it.
func findLayout(head []byte) (l layout, line []byte, isHeader, found bool) {
	for line := range bytes.Lines(head) {
		for _, separator := range ",;\t|" {
			fields, err := newCSVReader(bytes.NewReader(line), separator).Read()
			if err != nil {
				continue
			}
			if l, ok := headerLayout(fields, separator); ok {
				return l, line, true, true
			}
			if l, ok := headerlessLayout(fields, separator); ok {
				return l, line, false, true
			}
		}
	}
	return layout{}, nil, false, false
}

func headerLayout(fields []string, separator rune) (layout, bool) {
	l := layout{separator: separator, as: -1, prefix: -1, maxLength: -1, anchor: -1, expires: -1}
	for i, field := range fields {
		name := strings.Map(func(r rune) rune {
			if !unicode.IsLetter(r) {
				return -1
			}
			return unicode.ToLower(r)
		}, field)
		switch {
		case strings.ContainsFunc(field, unicode.IsDigit):
			continue // AS64496 is a value.
		case name == "asn", name == "as", name == "origin", name == "originas", name == "asnumber": //nolint:misspell // "Origin AS", folded.
			l.as = i
		case name == "ipprefix", name == "prefix":
			l.prefix = i
		case strings.Contains(name, "max"), name == "length":
			l.maxLength = i
		case name == "trustanchor", name == "ta", name == "tal":
			l.anchor = i
		case name == "expires", name == "notafter":
			l.expires = i
		}
	}
	l.width = max(l.as, l.prefix, l.maxLength) + 1
	return l, l.as >= 0 && l.prefix >= 0
}

// headerlessLayout recognises a row of a file that has no header, in the usual order.
// One valid field is enough: a first row with a typo must give an error, not be
// skipped as a title.
func headerlessLayout(fields []string, separator rune) (layout, bool) {
	if len(fields) < 3 || !strings.Contains(fields[1], "/") {
		return layout{}, false
	}
	_, errAS := parseASN([]byte(fields[0]))
	_, errPrefix := parsePrefix([]byte(fields[1]))
	return layout{separator: separator, as: 0, prefix: 1, maxLength: 2, anchor: 3, expires: 4, width: 3}, errAS == nil || errPrefix == nil
}

func newCSVReader(r io.Reader, separator rune) *csv.Reader {
	rows := csv.NewReader(r)
	rows.Comma, rows.FieldsPerRecord, rows.ReuseRecord = separator, -1, true
	rows.TrimLeadingSpace = separator != '\t'
	return rows
}

func (c *collector) readCSV(text *bufio.Reader, head []byte) error {
	l, first, isHeader, found := findLayout(bytes.ReplaceAll(head, []byte("\r"), []byte("\n")))
	if !found {
		return errors.New(`line 1: this is neither JSON nor CSV with a header such as "ASN,IP Prefix,Max Length"`)
	}
	c.HasVRPs = true
	if c.dateOnly {
		return nil
	}
	l.line = new(bytes.Reader)
	l.quoted = newCSVReader(l.line, l.separator)
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLine)
	ended := true // whether the latest line has its line end
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := datafile.ScanLines(data, atEOF)
		ended = advance > len(line)
		return advance, line, err
	})
	first = bytes.TrimSpace(first)
	number := 1
	started := false // whether the line that findLayout found has been reached
	for ; lines.Scan() && lines.Err() == nil; number++ {
		// The limit counts blank lines and comments too, but not the header.
		if err := checkLimit(number-1, maxEntries, "rows"); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if !started {
			started = bytes.Equal(bytes.TrimSpace(lines.Bytes()), first)
			if !started || isHeader {
				continue
			}
		}
		err := c.readRow(&l, lines.Bytes())
		// A bad row without a line end is where a download was cut, and more is missing.
		if err != nil && ended && !errors.Is(err, errRemoval) {
			err = c.skipEntry(func() int { return number }, err)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	err := lines.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return fmt.Errorf("line %d: it is longer than the limit of %d bytes", number, maxLine)
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", number, err)
	}
	return nil
}

// row holds the fields of one line that a [layout] names.
type row struct {
	as, prefix, maxLength, anchor, expires []byte
	width                                  int
	blank, removal                         bool
}

// split has a quick path for lines without quotes, which most validators write.
func (l *layout) split(line []byte) (row, error) {
	r := row{blank: true}
	if bytes.IndexByte(line, '"') < 0 {
		for field := range bytes.SplitSeq(line, []byte{byte(l.separator)}) {
			r.add(l, field)
		}
		return r, nil
	}
	l.line.Reset(bytes.TrimSpace(line))
	fields, err := l.quoted.Read()
	if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
		return r, parseErr.Err
	}
	for _, field := range fields {
		r.add(l, []byte(field))
	}
	return r, err
}

func (r *row) add(l *layout, field []byte) {
	field = bytes.TrimSpace(field)
	switch r.width {
	case l.as:
		r.as = field
	case l.prefix:
		r.prefix = field
	case l.maxLength:
		r.maxLength = field
	case l.anchor:
		r.anchor = field
	case l.expires:
		r.expires = field
	}
	r.width++
	r.blank = r.blank && len(field) == 0
	r.removal = r.removal || len(field) == len("remove") && bytes.EqualFold(field, []byte("remove"))
}

func (c *collector) readRow(l *layout, line []byte) error {
	if bytes.HasPrefix(line, []byte("#")) {
		return nil
	}
	r, err := l.split(line)
	switch {
	case err != nil || r.blank:
		return err
	case r.removal:
		return errRemoval
	case bytes.EqualFold(r.as, []byte("ASN")):
		return nil // Files that were joined repeat the header.
	case r.width < l.width:
		return fmt.Errorf("it has %d of the %d fields that a ROA needs (cut download?)", r.width, l.width)
	}
	as, errAS := parseASN(r.as)
	prefix, errPrefix := parsePrefix(r.prefix)
	maxLength, errLength := parseMaxLength(r.maxLength)
	expires, errExpires := c.expiry(r.expires)
	if err := cmp.Or(errAS, errPrefix, errLength, errExpires); err != nil {
		return err
	}
	anchor := c.anchorNumber(r.anchor)
	v := c.newVRP(prefix, maxLength, as, labels{anchor, expires})
	if err := v.Check(); err != nil {
		return err
	}
	return c.addVRP(v, anchor)
}
