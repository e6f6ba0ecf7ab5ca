package mrt

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/leakscope/leakscope/ingest/bgp"
)

const (
	minBuffer = 128 << 10
	// maxForeignRun is how many records of other protocols in a row are
	// followed in search of a familiar one before they are believed.
	maxForeignRun = 4
)

// frame is one record. Its body is valid until the framer's next call.
type frame struct {
	header
	offset int64
	body   []byte
	// gap counts the bytes after the record that belong to no record.
	gap int
}

// framer cuts a stream into records. MRT has no marker or checksum, so a
// length is believed only if a header, or the end, follows where it points.
type framer struct {
	src      io.Reader
	err      error // why src has no more
	buf      []byte
	pos      int    // of the next record in buf
	offset   int64  // of the next record in the stream
	lastTime uint32 // of the last record that was believed
}

// has reports whether the stream holds n more bytes, and buffers them.
func (f *framer) has(n int) bool { return len(f.buf)-f.pos >= n || f.fill(n) }

func (f *framer) fill(n int) bool {
	for f.err == nil && len(f.buf)-f.pos < n {
		if len(f.buf) == cap(f.buf) {
			// Doubling keeps the copying linear even if every length is huge.
			held := f.buf[f.pos:]
			if size := max(2*len(held), minBuffer); size > cap(f.buf) {
				f.buf = make([]byte, 0, size)
			}
			f.buf, f.pos = append(f.buf[:0], held...), 0
		}
		var got int
		got, f.err = f.src.Read(f.buf[len(f.buf):cap(f.buf)])
		f.buf = f.buf[:len(f.buf)+got]
	}
	return len(f.buf)-f.pos >= n
}

func (f *framer) headerAt(at int) header { return parseHeader(f.buf[f.pos+at:]) }

func (f *framer) skip(n int) {
	f.pos += n
	f.offset += int64(n)
}

// next reads a record into rec. It returns io.EOF at the end, and a
// *bgp.Damage for bytes that it skips.
func (f *framer) next(rec *frame) error {
	if !f.has(headerLen) {
		return f.finish(f.offset, len(f.buf) > f.pos)
	}
	h := f.headerAt(0)
	if !h.familiar() && !h.foreign() || !f.has(h.size()) {
		return f.resynchronise(h)
	}
	size, gap := h.size(), 0
	if h.typ == TableDump && f.has(size+4) && lacksViewAndSequence(h, f.buf[f.pos+headerLen:f.pos+size+4]) && f.boundary(size+4) {
		size += 4
	} else if !f.boundary(size) {
		next := f.search(1, size+maxMessageRecord)
		if h.foreign() || next < size {
			return f.resynchronise(h)
		}
		gap = next - size
	}
	*rec = frame{header: h, offset: f.offset, body: f.buf[f.pos+headerLen : f.pos+size], gap: gap}
	f.skip(size + gap)
	f.lastTime = h.time
	return nil
}

// boundary reports whether a record starts, or the stream ends, at the given
// distance.
func (f *framer) boundary(at int) bool {
	for followed := range maxForeignRun {
		if !f.has(at + headerLen) {
			// A cut header may follow a record, but vouches for no foreign one.
			return followed == 0 || !f.has(at+1)
		}
		h := f.headerAt(at)
		if !h.foreign() {
			return h.holdsBGP()
		}
		at += h.size()
		if !f.has(at) {
			return false
		}
	}
	return true
}

// search returns the distance of the first convincing header from one distance
// up to another. Failing that, it returns the latter, or the end of the stream.
func (f *framer) search(from, to int) int {
	for at := from; at < to; at++ {
		if !f.has(at + headerLen) {
			return min(len(f.buf)-f.pos, to)
		}
		if f.convincing(at) {
			return at
		}
	}
	return to
}

// convincing asks more of a header than boundary does, since a search tries
// every byte: its time must agree with the record before or after it.
func (f *framer) convincing(at int) bool {
	h := f.headerAt(at)
	if !h.familiar() || h.length == 0 {
		return false
	}
	if f.lastTime != 0 && h.near(f.lastTime) {
		return true
	}
	if !f.has(at + h.size() + headerLen) {
		return false
	}
	after := f.headerAt(at + h.size())
	return after.familiar() && after.near(h.time)
}

// resynchronise skips from the untrustworthy header h to the next good one.
func (f *framer) resynchronise(h header) error {
	start := f.offset
	pastEnd := h.familiar() && !f.has(h.size())
	for f.skip(1); f.has(headerLen); f.skip(1) {
		if f.convincing(0) {
			return &bgp.Damage{Offset: start, Err: skipped(f.offset - start)}
		}
	}
	if pastEnd || !errors.Is(f.err, io.EOF) {
		return f.finish(start, true)
	}
	f.skip(len(f.buf) - f.pos)
	return &bgp.Damage{Offset: start, Err: fmt.Errorf("the last %d bytes are not MRT records", f.offset-start)}
}

func skipped(n int64) error {
	return fmt.Errorf("its header or length is wrong; skipped %d bytes to the next record", n)
}

// finish reports, once, why the stream ended at or inside the record at offset.
func (f *framer) finish(offset int64, inside bool) error {
	f.skip(len(f.buf) - f.pos)
	err := f.err
	f.err = io.EOF
	if errors.Is(err, io.EOF) {
		if !inside {
			return io.EOF
		}
		err = io.ErrUnexpectedEOF
	}
	return &bgp.Damage{Offset: offset, Cut: errors.Is(err, io.ErrUnexpectedEOF), Err: err}
}

// Sniff reports whether head, the start of an input, looks like MRT. Given some
// kilobytes, it also recognises an input whose first record is damaged.
func Sniff(head []byte) bool {
	f := framer{src: bytes.NewReader(head)}
	if !f.has(headerLen) {
		return false
	}
	if h := f.headerAt(0); h.familiar() && h.length > 0 {
		return true
	}
	return f.search(1, len(head)) < len(head)
}
