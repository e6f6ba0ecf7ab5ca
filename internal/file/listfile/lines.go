package listfile

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/leakscope/leakscope/internal/file/textfile"
)

// line is a row of a file, with its cells trimmed.
type line struct {
	number int
	cells  []string
}

// ReadText returns a file in UTF-8, with "\n" at the ends of its lines.
func ReadText(r io.Reader, name string) (string, error) {
	data, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxBytes+1))
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	if len(data) > maxBytes {
		return "", fmt.Errorf("%s: is larger than the limit of %d MiB", name, maxBytes>>20)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.ToValidUTF8(string(data), "\uFFFD")), nil
}

// splitLines returns the lines that are neither blank nor comments.
func (l *Layout) splitLines(text string) ([]line, error) {
	s := splitter{separator: l.separator(text), buffer: bufio.NewReader(nil)}
	var lines []line
	for number := 1; text != ""; {
		cells, size := s.next(text)
		if strings.Join(cells, "") != "" && !isComment(cells[0]) {
			lines = append(lines, line{number, cells})
		}
		if len(lines) > maxRows {
			return nil, fmt.Errorf("has more than the limit of %d rows", maxRows)
		}
		number += strings.Count(text[:size], "\n")
		text = text[size:]
	}
	return lines, nil
}

// failedFormula matches what a spreadsheet writes in place of a value, such as #N/A or #REF!.
var failedFormula = regexp.MustCompile(`^#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL)!|NAME\?)`)

func isComment(text string) bool {
	return strings.HasPrefix(text, "#") && !failedFormula.MatchString(text)
}

// splitter splits rows into cells.
type splitter struct {
	separator rune
	// buffer saves each CSV reader from making its own.
	buffer *bufio.Reader
}

// next returns the cells of the first row of text, and its size. A cell runs on
// to further lines only if it is quoted properly, so that a stray quote cannot
// swallow the rows after it.
func (s splitter) next(text string) (cells []string, size int) {
	first, _, found := strings.Cut(text, "\n")
	size = len(first)
	if found {
		size++
	}
	if isComment(strings.TrimSpace(first)) {
		return nil, size
	}
	if strings.Count(first, `"`)%2 == 1 {
		reader := s.reader(text)
		if cells, err := reader.Read(); err == nil {
			return trimmed(cells), int(reader.InputOffset())
		}
	}
	reader := s.reader(withoutCommentAfterQuote(first))
	reader.LazyQuotes = true
	cells, _ = reader.Read() // With lazy quotes, only an empty line fails.
	return trimmed(cells), size
}

// withoutCommentAfterQuote cuts the comment from a line such as 64496,"a, b" # c.
func withoutCommentAfterQuote(text string) string {
	quoted, closed := false, -1
	for i, c := range text {
		switch {
		case c == '"':
			quoted, closed = !quoted, i+1
		case c == '#' && !quoted && closed >= 0:
			return text[:closed]
		case c != ' ':
			closed = -1
		}
	}
	return text
}

func (s splitter) reader(text string) *csv.Reader {
	s.buffer.Reset(strings.NewReader(text))
	reader := csv.NewReader(s.buffer)
	reader.Comma = s.separator
	reader.TrimLeadingSpace = s.separator != '\t'
	return reader
}

func trimmed(cells []string) []string {
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}

// separator returns the one that follows the first word of the header, or else
// the first in the file.
func (l *Layout) separator(text string) rune {
	first := ','
	seen := 0
	for ln := range strings.Lines(text) {
		ln, _, _ = strings.Cut(ln, "#")
		i := strings.IndexAny(ln, ",;\t|")
		if i < 0 || strings.TrimSpace(ln[i:]) == "" {
			continue
		}
		if l.column(strings.Trim(ln[:i], `" `)) != "" {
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
