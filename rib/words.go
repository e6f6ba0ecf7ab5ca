package rib

import (
	"encoding/binary"
	"errors"
	"io"
)

// A checkpoint's words are written in frames, each a length and that many bytes.
// A reader can then buffer them without reading into what follows the checkpoint.
const frameSize = 64 << 10

// wordWriter keeps its first error for flush.
type wordWriter struct {
	w   io.Writer
	buf []byte
	err error
}

func (w *wordWriter) put(words ...uint32) {
	for _, word := range words {
		if len(w.buf) == frameSize {
			w.err = w.flush()
		}
		w.buf = binary.LittleEndian.AppendUint32(w.buf, word)
	}
}

func (w *wordWriter) list(words []uint32) {
	w.put(uint32(len(words)))
	w.put(words...)
}

func (w *wordWriter) flush() error {
	if w.err == nil {
		w.err = binary.Write(w.w, binary.LittleEndian, uint32(len(w.buf)))
	}
	if w.err == nil {
		_, w.err = w.w.Write(w.buf)
	}
	w.buf = w.buf[:0]
	return w.err
}

// wordReader returns zeros after its first error.
type wordReader struct {
	r     io.Reader
	frame [frameSize]byte
	rest  []byte
	err   error
	// version is that of the checkpoint being read.
	version uint32
}

func (r *wordReader) get() uint32 {
	if r.err != nil || len(r.rest) == 0 && !r.fill() {
		return 0
	}
	word := binary.LittleEndian.Uint32(r.rest)
	r.rest = r.rest[4:]
	return word
}

func (r *wordReader) fill() bool {
	var n uint32
	r.err = binary.Read(r.r, binary.LittleEndian, &n)
	if r.check(n > 0 && n <= frameSize && n%4 == 0) {
		r.rest = r.frame[:n]
		_, r.err = io.ReadFull(r.r, r.rest)
	}
	if errors.Is(r.err, io.EOF) {
		r.err = io.ErrUnexpectedEOF
	}
	return r.err == nil
}

func (r *wordReader) list(reuse []uint32) []uint32 {
	reuse = reuse[:0]
	for n := r.get(); n > 0 && r.err == nil; n-- {
		reuse = append(reuse, r.get())
	}
	return reuse
}

// check records damage unless ok, and reports whether there is no error so far.
func (r *wordReader) check(ok bool) bool {
	if r.err == nil && !ok {
		r.err = errCorrupt
	}
	return r.err == nil
}
