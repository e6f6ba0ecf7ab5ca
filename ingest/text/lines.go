package text

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
)

const maxLine = 1 << 20

var errLong = fmt.Errorf("it is longer than the limit of %d bytes", maxLine)

// lineReader splits text at LF, CRLF or CR. Unlike [bufio.Scanner] it can go on
// after a line that is too long.
type lineReader struct {
	src     *bufio.Reader
	line    []byte
	number  int64
	offset  int64 // of the current line
	read    int64
	afterCR bool
}

// next returns a line. With an error of the source it returns the unended line
// that precedes the error.
func (l *lineReader) next() (string, error) {
	l.line = l.line[:0]
	l.offset = l.read
	l.number++
	for {
		if _, err := l.src.Peek(1); err != nil {
			if errors.Is(err, io.EOF) && len(l.line) > maxLine {
				return "", errLong
			}
			return string(l.line), err
		}
		b, _ := l.src.Peek(l.src.Buffered())
		if l.afterCR && b[0] == '\n' {
			l.afterCR = false
			l.discard(1)
			l.offset++
			continue
		}
		end := lineEnd(b)
		if len(l.line) <= maxLine {
			l.line = append(l.line, b[:end]...)
		}
		l.afterCR = end < len(b) && b[end] == '\r'
		l.discard(min(end+1, len(b)))
		switch {
		case end == len(b):
		case len(l.line) > maxLine:
			return "", errLong
		default:
			return string(l.line), nil
		}
	}
}

func (l *lineReader) discard(n int) {
	_, _ = l.src.Discard(n) // cannot fail for buffered bytes
	l.read += int64(n)
}

// lineEnd returns the place of the first CR or LF, or len(b).
func lineEnd(b []byte) int {
	if i := bytes.IndexByte(b, '\n'); i >= 0 {
		b = b[:i]
	}
	if i := bytes.IndexByte(b, '\r'); i >= 0 {
		return i
	}
	return len(b)
}

// splitFields appends a line's trimmed fields to dst. The separator is the first
// one that occurs, since no label holds any.
func splitFields(dst []string, line string) []string {
	line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff"))
	i := strings.IndexAny(line, "|\t;,")
	if i < 0 {
		return append(dst, line)
	}
	separator := line[i : i+1]
	if separator == "|" && strings.Count(line, `"`) <= 2 {
		// A spreadsheet takes a line with bars for one cell, and may save it in
		// quotes and with empty cells after it.
		line = strings.Trim(line, "\";,")
	}
	if strings.Contains(line, `"`) {
		quoted := csv.NewReader(strings.NewReader(line))
		quoted.Comma = rune(separator[0])
		quoted.LazyQuotes = true
		quoted.TrimLeadingSpace = separator != "\t"
		dst, _ = quoted.Read()
	} else {
		for field := range strings.SplitSeq(line, separator) {
			dst = append(dst, field)
		}
	}
	for i, field := range dst {
		dst[i] = strings.TrimSpace(field)
	}
	return dst
}
