// Package bytecount counts the bytes that pass through a reader or a writer.
package bytecount

import "io"

// Reader reads from R, and adds to N what it has read.
type Reader struct {
	R io.Reader
	N int64
}

func (c *Reader) Read(b []byte) (int, error) {
	n, err := c.R.Read(b)
	c.N += int64(n)
	return n, err
}

// Writer writes to W, and adds to N what it has written.
type Writer struct {
	W io.Writer
	N int64
}

func (c *Writer) Write(b []byte) (int, error) {
	n, err := c.W.Write(b)
	c.N += int64(n)
	return n, err
}
