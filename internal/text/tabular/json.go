package tabular

import (
	"bufio"
	"encoding/json"
	"time"
)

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

func (e *jsonEncoder) row(r *row) {
	line := e.line[:0]
	switch {
	case e.array && e.rows == 0:
		line = append(line, "[\n"...)
	case e.array:
		line = append(line, ",\n"...)
	}
	line = append(line, '{')
	for i, key := range e.keys {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(append(line, key...), r.bytes(i)...)
	}
	line = append(line, '}')
	if !e.array {
		line = append(line, '\n')
	}
	e.line = line
	e.rows++
	_, _ = e.out.Write(line)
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
