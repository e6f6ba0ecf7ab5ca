package tabular

import (
	"bufio"
	"bytes"
	"slices"

	"github.com/mattn/go-runewidth"
)

const (
	// measuredRows is how many rows are held back to find the columns' widths.
	measuredRows = 1000
	// maxWidth keeps one long cell from spreading the whole table. Nothing is
	// cut: a longer cell pushes the rest of its own line to the right.
	maxWidth = 80
)

// tableEncoder aligns columns, numbers to the right.
type tableEncoder struct {
	out       *bufio.Writer
	widths    []int
	right     []bool
	held      []row
	streaming bool
	line      []byte
}

func (e *tableEncoder) row(r *row) {
	if e.streaming {
		e.print(r)
		return
	}
	for i, c := range r.cells {
		_, width := shown(r, i)
		e.widths[i] = max(e.widths[i], min(width, maxWidth))
		e.right[i] = e.right[i] || c.number
	}
	e.held = append(e.held, row{slices.Clone(r.text), slices.Clone(r.cells)})
	if len(e.held) > measuredRows {
		e.end()
	}
}

// shown returns a cell's text for a terminal, and the columns that it takes there.
func shown(r *row, i int) (text []byte, width int) {
	if r.cells[i].plain {
		return r.bytes(i), len(r.bytes(i))
	}
	printable := Printable(string(r.bytes(i)))
	return []byte(printable), runewidth.StringWidth(printable)
}

func (e *tableEncoder) end() {
	for i := range e.held {
		e.print(&e.held[i])
	}
	e.held = nil
	e.streaming = true
}

func (e *tableEncoder) print(r *row) {
	line := e.line[:0]
	for i := range r.cells {
		text, width := shown(r, i)
		if e.right[i] {
			line = append(pad(line, e.widths[i]-width), text...)
		} else {
			line = pad(append(line, text...), e.widths[i]-width)
		}
		line = append(line, "  "...)
	}
	e.line = append(bytes.TrimRight(line, " "), '\n')
	_, _ = e.out.Write(e.line)
}

func pad(line []byte, spaces int) []byte {
	for range spaces {
		line = append(line, ' ')
	}
	return line
}
