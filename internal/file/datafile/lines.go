package datafile

import (
	"bufio"
	"bytes"
)

// ScanLines is [bufio.ScanLines] that also takes a lone CR as a line's end.
func ScanLines(data []byte, atEOF bool) (int, []byte, error) {
	advance, line, err := bufio.ScanLines(data, atEOF)
	search := line
	if advance == 0 && len(data) > 0 {
		search = data[:len(data)-1] // A final CR may yet be followed by LF.
	}
	if i := bytes.IndexByte(search, '\r'); i >= 0 {
		return i + 1, data[:i], nil
	}
	return advance, line, err
}
