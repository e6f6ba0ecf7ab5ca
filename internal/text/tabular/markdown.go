package tabular

import (
	"bufio"
	"bytes"
	"strings"
)

// markup has the characters that Markdown would not show as they are.
const markup = "\\`*_[]<>|~&"

type markdownEncoder struct {
	out   *bufio.Writer
	ruled bool
	line  []byte
}

func (e *markdownEncoder) row(r *row) {
	line := append(e.line[:0], '|')
	for i, c := range r.cells {
		text := r.bytes(i)
		if !c.plain || bytes.ContainsAny(text, markup) {
			text = []byte(EscapeMarkdown(string(text)))
		}
		line = append(append(append(line, ' '), text...), " |"...)
	}
	if !e.ruled {
		line = append(line, "\n|"+strings.Repeat("---|", len(r.cells))...)
		e.ruled = true
	}
	e.line = append(line, '\n')
	_, _ = e.out.Write(e.line)
}

func (*markdownEncoder) end() {}

// EscapeMarkdown returns s as one line that Markdown shows literally, inside a
// table cell or a sentence.
func EscapeMarkdown(s string) string {
	var b strings.Builder
	for _, r := range Printable(s) {
		if strings.ContainsRune(markup, r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}
