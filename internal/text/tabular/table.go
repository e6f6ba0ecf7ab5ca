package tabular

import (
	"bufio"
	"bytes"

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
	held      [][]cell
	streaming bool
	line      []byte
}

func (e *tableEncoder) row(values []any) error {
	cells := make([]cell, len(values))
	for i, v := range values {
		cells[i] = newCell(v)
		cells[i].text = Printable(cells[i].text)
	}
	if e.streaming {
		e.print(cells)
		return nil
	}
	for i, c := range cells {
		e.widths[i] = max(e.widths[i], min(runewidth.StringWidth(c.text), maxWidth))
		e.right[i] = e.right[i] || c.number
	}
	e.held = append(e.held, cells)
	if len(e.held) > measuredRows {
		e.end()
	}
	return nil
}

func (e *tableEncoder) end() {
	for _, cells := range e.held {
		e.print(cells)
	}
	e.held = nil
	e.streaming = true
}

func (e *tableEncoder) print(cells []cell) {
	line := e.line[:0]
	for i, c := range cells {
		if e.right[i] {
			line = append(line, runewidth.FillLeft(c.text, e.widths[i])...)
		} else {
			line = append(line, runewidth.FillRight(c.text, e.widths[i])...)
		}
		line = append(line, "  "...)
	}
	e.line = append(bytes.TrimRight(line, " "), '\n')
	_, _ = e.out.Write(e.line)
}
