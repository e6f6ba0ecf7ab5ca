package tabular

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"
)

// Writer writes rows in one format. It is not safe for concurrent use.
type Writer struct {
	out     *bufio.Writer
	columns int
	encoder encoder
}

// encoder is one format. It may ignore errors of writing, which the buffer
// under it remembers.
type encoder interface {
	row(values []any) error
	end()
}

// NewWriter starts a document with the given columns. The zero Format is [Table].
func NewWriter(w io.Writer, format Format, columns ...string) *Writer {
	out := bufio.NewWriterSize(w, 64<<10)
	header := make([]any, len(columns))
	for i, name := range columns {
		header[i] = name
	}
	var e encoder
	switch format {
	case CSV:
		e = &csvEncoder{out: csv.NewWriter(out)}
	case JSON, JSONL:
		return &Writer{out, len(columns), newJSONEncoder(out, columns, format == JSON)}
	case Markdown:
		e = &markdownEncoder{out: out}
	default:
		e = &tableEncoder{out: out, widths: make([]int, len(columns)), right: make([]bool, len(columns))}
	}
	_ = e.row(header) // Strings always encode.
	return &Writer{out, len(columns), e}
}

// Row writes one value for each column. JSON shows a value as [json.Marshal]
// does. The other formats leave nil and the zero time empty, print times in UTC,
// join a slice with spaces, and show what a [json.RawMessage] stands for.
func (w *Writer) Row(values ...any) error {
	if len(values) != w.columns {
		return fmt.Errorf("a row has %d values for %d columns", len(values), w.columns)
	}
	if err := w.encoder.row(values); err != nil {
		return err
	}
	_, err := w.out.Write(nil) // This returns the buffer's first error, if any.
	return err
}

// Close ends the document and flushes it. It leaves the underlying writer open.
func (w *Writer) Close() error {
	w.encoder.end()
	return w.out.Flush()
}

type csvEncoder struct {
	out    *csv.Writer
	record []string
}

func (e *csvEncoder) row(values []any) error {
	e.record = e.record[:0]
	for _, v := range values {
		e.record = append(e.record, newCell(v).inert())
	}
	return e.out.Write(e.record)
}

func (e *csvEncoder) end() { e.out.Flush() }

type jsonEncoder struct {
	out   *bufio.Writer
	keys  [][]byte
	array bool
	rows  int
	line  []byte
}

func newJSONEncoder(out *bufio.Writer, columns []string, array bool) *jsonEncoder {
	e := &jsonEncoder{out: out, array: array}
	for _, name := range columns {
		key, _ := json.Marshal(name) // Strings always encode.
		e.keys = append(e.keys, append(key, ':'))
	}
	return e
}

func (e *jsonEncoder) row(values []any) error {
	line := e.line[:0]
	switch {
	case e.array && e.rows == 0:
		line = append(line, "[\n"...)
	case e.array:
		line = append(line, ",\n"...)
	}
	line = append(line, '{')
	for i, v := range values {
		text, err := marshal(v)
		if err != nil {
			return fmt.Errorf("column %s %w", e.keys[i], err)
		}
		if i > 0 {
			line = append(line, ',')
		}
		line = append(append(line, e.keys[i]...), text...)
	}
	line = append(line, '}')
	if !e.array {
		line = append(line, '\n')
	}
	e.line = line
	e.rows++
	_, err := e.out.Write(line)
	return err
}

func marshal(value any) ([]byte, error) {
	switch v := value.(type) {
	case json.RawMessage:
		if len(v) > 0 {
			return v, nil
		}
	case time.Time:
		value = v.UTC()
		if v.IsZero() {
			value = nil
		}
	}
	return json.Marshal(value)
}

func (e *jsonEncoder) end() {
	switch {
	case e.array && e.rows == 0:
		_, _ = e.out.WriteString("[]\n")
	case e.array:
		_, _ = e.out.WriteString("\n]\n")
	}
}

type markdownEncoder struct {
	out   *bufio.Writer
	ruled bool
}

func (e *markdownEncoder) row(values []any) error {
	line := []byte{'|'}
	for _, v := range values {
		line = append(append(append(line, ' '), EscapeMarkdown(newCell(v).text)...), " |"...)
	}
	if !e.ruled {
		line = append(line, "\n|"+strings.Repeat("---|", len(values))...)
		e.ruled = true
	}
	_, err := e.out.Write(append(line, '\n'))
	return err
}

func (*markdownEncoder) end() {}

// EscapeMarkdown returns s as one line that Markdown shows literally, inside a
// table cell or a sentence.
func EscapeMarkdown(s string) string {
	var b strings.Builder
	for _, r := range Printable(s) {
		if strings.ContainsRune("\\`*_[]<>|~&", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}
