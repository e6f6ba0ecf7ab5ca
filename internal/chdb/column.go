package chdb

import (
	"encoding/binary"
	"errors"
)

// column runs a statement on the main connection and returns its one column of
// strings. They may be paths, which can hold any character.
func (e *Engine) column(sql string) (values []string, err error) {
	e.mainConnMu.Lock()
	defer e.mainConnMu.Unlock()
	err = e.lib.consume(e.lib.query(*e.mainConn, sql, "RowBinary", nil, nil, 0), func(b []byte) error {
		for len(b) > 0 {
			value, rest, err := CutString(b)
			if err != nil {
				return err
			}
			values = append(values, string(value))
			b = rest
		}
		return nil
	})
	return values, err
}

// CutString splits the first string off a result in the format RowBinary.
func CutString(b []byte) (value, rest []byte, err error) {
	size, n := binary.Uvarint(b)
	if n <= 0 || size > uint64(len(b)-n) {
		return nil, nil, errors.New("the store's answer is cut short")
	}
	return b[n:][:size], b[n:][size:], nil
}
