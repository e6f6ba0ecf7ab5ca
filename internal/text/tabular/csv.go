package tabular

import (
	"bufio"
	"encoding/csv"
)

type csvEncoder struct {
	out    *bufio.Writer
	line   []byte
	record []string
}

func (e *csvEncoder) row(r *row) {
	line := e.line[:0]
	for i, c := range r.cells {
		text := r.bytes(i)
		if !c.plain || len(text) > 0 && !c.number && (text[0] == ' ' || startsFormula(text[0])) {
			e.escaped(r)
			return
		}
		if i > 0 {
			line = append(line, ',')
		}
		line = append(line, text...)
	}
	e.line = append(line, '\n')
	_, _ = e.out.Write(e.line)
}

// escaped writes a row in which some cell may need quotes.
func (e *csvEncoder) escaped(r *row) {
	e.record = e.record[:0]
	for i := range r.cells {
		e.record = append(e.record, r.cell(i).inert())
	}
	_ = csv.NewWriter(e.out).Write(e.record) // Given a buffer, it adds none of its own.
}

func (*csvEncoder) end() {}
