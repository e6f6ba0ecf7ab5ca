package bzip2

import (
	"encoding/binary"
	"errors"
	"io"
)

const (
	inputSize = 32 << 10
	// window is how many bytes a bitReader keeps in view: more than a group of
	// symbols and a whole word after it.
	window = 256
)

// bitReader reads bits, most significant first. Past the end of the input it
// yields zeros, so that hot loops need no check; overrun reports it afterwards.
type bitReader struct {
	src   io.Reader
	err   error // what ended src
	start int64 // offset in src of buf[0]
	pos   int   // next bit in buf
	end   int   // bytes in buf
	buf   [inputSize + window]byte
}

// view returns the bytes from the one that holds the next bit.
func (r *bitReader) view() *[window]byte {
	if r.end-r.pos>>3 < window && r.err == nil {
		r.fill()
	}
	return (*[window]byte)(r.buf[min(r.pos>>3, r.end):])
}

func (r *bitReader) fill() {
	used := r.pos >> 3
	r.end = copy(r.buf[:], r.buf[used:r.end])
	r.start += int64(used)
	r.pos &= 7
	for r.end < window && r.err == nil {
		var n int
		n, r.err = r.src.Read(r.buf[r.end:inputSize])
		r.end += n
	}
	clear(r.buf[r.end:][:window])
}

// read returns the next n bits, at most 56.
func (r *bitReader) read(n int) uint64 {
	word := binary.BigEndian.Uint64(r.view()[:]) << (r.pos & 7)
	r.pos += n
	return word >> (64 - n)
}

func (r *bitReader) alignToByte() { r.pos = (r.pos + 7) &^ 7 }

func (r *bitReader) offset() int64 { return r.start + int64(min(r.pos>>3, r.end)) }

// atEnd reports whether the input ended cleanly with the last bit read.
func (r *bitReader) atEnd() bool {
	r.view()
	return r.pos == 8*r.end && errors.Is(r.err, io.EOF)
}

// overrun returns an error if more bits were read than the input had.
func (r *bitReader) overrun() error {
	switch {
	case r.pos <= 8*r.end:
		return nil
	case errors.Is(r.err, io.EOF):
		return io.ErrUnexpectedEOF
	}
	return r.err
}
