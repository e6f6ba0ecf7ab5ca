package tabular

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"time"
)

// Writer writes rows in one format. It is not safe for concurrent use.
//
// A row is given whole to [Writer.Row], or else cell by cell and then ended with
// [Writer.EndRow]. That shows the same, and allocates nothing for plain text.
type Writer struct {
	out     *bufio.Writer
	columns int
	encoder encoder
	// json says that the encoder takes each cell as JSON.
	json bool

	row row
	err error // of a cell in row
}

// row holds the texts of cells, one after the other.
type row struct {
	text  []byte
	cells []place
}

// place says where a cell is in [row.text].
type place struct {
	start, end int
	number     bool
	// plain says that the text has no character that some format escapes: see [isPlain].
	plain bool
}

func (r *row) bytes(i int) []byte { return r.text[r.cells[i].start:r.cells[i].end] }

func (r *row) cell(i int) cell { return cell{string(r.bytes(i)), r.cells[i].number} }

// encoder is one format. It may ignore errors of writing, which the buffer
// under it remembers.
type encoder interface {
	row(*row)
	end()
}

// NewWriter starts a document with the given columns. The zero Format is [Table].
func NewWriter(out io.Writer, format Format, columns ...string) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, 64<<10), columns: len(columns)}
	switch format {
	case CSV:
		w.encoder = &csvEncoder{out: w.out}
	case JSON, JSONL:
		w.encoder, w.json = newJSONEncoder(w.out, columns, format == JSON), true
		return w
	case Markdown:
		w.encoder = &markdownEncoder{out: w.out}
	default:
		w.encoder = &tableEncoder{out: w.out, widths: make([]int, len(columns)), right: make([]bool, len(columns))}
	}
	for _, name := range columns {
		w.Text(name)
	}
	_ = w.EndRow() // An error of writing recurs.
	return w
}

// Row writes one value for each column. JSON shows a value as [json.Marshal]
// does. The other formats leave nil and the zero time empty, print times in UTC,
// join a slice with spaces, and show what a [json.RawMessage] stands for.
func (w *Writer) Row(values ...any) error {
	for _, v := range values {
		w.value(v)
	}
	return w.EndRow()
}

func (w *Writer) value(v any) {
	if !w.json {
		c := newCell(v)
		w.add(append(w.row.text, c.text...), place{number: c.number, plain: isPlain(c.text)})
		return
	}
	text, err := marshal(v)
	if e, ok := w.encoder.(*jsonEncoder); ok && err != nil && w.err == nil && len(w.row.cells) < w.columns {
		w.err = fmt.Errorf("column %s %w", e.keys[len(w.row.cells)], err)
	}
	w.add(append(w.row.text, text...), place{})
}

// add ends a cell. text is the row's, with that of the cell appended.
func (w *Writer) add(text []byte, p place) {
	p.start, p.end = len(w.row.text), len(text)
	w.row.text, w.row.cells = text, append(w.row.cells, p)
}

// Text adds a string to the row.
func (w *Writer) Text(s string) { addText(w, s) }

// Bytes is [Writer.Text] for text in a buffer.
func (w *Writer) Bytes(b []byte) { addText(w, b) }

func addText[T string | []byte](w *Writer, text T) {
	switch {
	case !isPlain(text):
		w.value(string(text))
	case w.json:
		w.add(append(append(append(w.row.text, '"'), text...), '"'), place{})
	default:
		w.add(append(w.row.text, text...), place{plain: true})
	}
}

// Number adds a number to the row.
func (w *Writer) Number(n uint32) {
	w.add(strconv.AppendUint(w.row.text, uint64(n), 10), place{number: true, plain: true})
}

// Bool adds true or false to the row.
func (w *Writer) Bool(b bool) { w.add(strconv.AppendBool(w.row.text, b), place{plain: true}) }

// Time adds a time to the row.
func (w *Writer) Time(t time.Time) {
	var buffer [len(time.RFC3339Nano)]byte
	if t.Unix() < 0 || t.Year() > 9999 || t.Nanosecond() != 0 {
		w.value(t)
		return
	}
	text := t.UTC().AppendFormat(buffer[:0], time.RFC3339) // Only this layout is formatted quickly.
	if !w.json {
		text[len(time.DateOnly)] = ' '
		text = text[:len(time.DateTime)]
	}
	w.Bytes(text)
}

// Numbers adds a list of numbers to the row.
func (w *Writer) Numbers(list []uint32) {
	w.list(list, "", func(b []byte, n uint32) []byte { return strconv.AppendUint(b, uint64(n), 10) })
}

// Words adds a list of strings to the row, one for each item. spell appends the
// string, which has only letters, digits, dots and colons.
func (w *Writer) Words(items []uint32, spell func([]byte, uint32) []byte) { w.list(items, `"`, spell) }

func (w *Writer) list(items []uint32, quote string, spell func([]byte, uint32) []byte) {
	text := w.row.text
	if w.json {
		text = append(text, '[')
	}
	for i, item := range items {
		switch {
		case w.json && i > 0:
			text = append(text, ',')
			fallthrough
		case w.json:
			text = append(spell(append(text, quote...), item), quote...)
		case i > 0:
			text = spell(append(text, ' '), item)
		default:
			text = spell(text, item)
		}
	}
	if w.json {
		text = append(text, ']')
	}
	w.add(text, place{plain: true})
}

// EndRow writes the cells that were added, which must be one for each column.
func (w *Writer) EndRow() error {
	err := w.err
	if len(w.row.cells) != w.columns {
		err = fmt.Errorf("a row has %d values for %d columns", len(w.row.cells), w.columns)
	}
	if err == nil {
		w.encoder.row(&w.row)
		_, err = w.out.Write(nil) // This returns the buffer's first error, if any.
	}
	w.row.text, w.row.cells, w.err = w.row.text[:0], w.row.cells[:0], nil
	return err
}

// Close ends the document and flushes it. It leaves the underlying writer open.
func (w *Writer) Close() error {
	w.encoder.end()
	return w.out.Flush()
}
