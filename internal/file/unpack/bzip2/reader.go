package bzip2

import (
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"slices"
	"unsafe"
)

const (
	// maxAhead is about as many blocks as one parser can keep busy. It bounds a
	// reader's memory, at 4 MB for a block and 10 MB more while it is decompressed.
	maxAhead = 8
	// readAheadAfter is how much must be read before the reader works ahead, so
	// that reading only the head of a file costs one block.
	readAheadAfter = 256 << 10
)

// Error reports input that is cut short, damaged or unreadable.
type Error struct {
	// Offset is the byte at which the input ended or the bad block starts.
	Offset int64
	// Err is [io.ErrUnexpectedEOF] for a cut.
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("bzip2 at byte %d: %v", e.Offset, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// Reader decompresses one or more concatenated bzip2 streams. It delivers a block
// only once its checksum holds, and every block before the first bad one.
type Reader struct {
	parser parser
	// queue holds the block being read, then those being decompressed.
	queue []*block
	// parked is output that precedes the queue.
	parked    []byte
	delivered int64
	ahead     int
	// err is what follows the queue.
	err error
}

// NewReader returns a reader of src, which it reads only from within Read.
func NewReader(src io.Reader) *Reader {
	r := &Reader{ahead: min(runtime.GOMAXPROCS(0)+1, maxAhead)}
	r.parser.bits.src = src
	return r
}

// Read implements [io.Reader]. Every error but [io.EOF] is an [*Error].
func (r *Reader) Read(p []byte) (int, error) {
	n, err := r.read(p)
	r.delivered += int64(n)
	return n, err
}

func (r *Reader) read(p []byte) (int, error) {
	for len(p) > 0 {
		r.startBlocks()
		if len(r.parked) > 0 {
			n := copy(p, r.parked)
			r.parked = r.parked[n:]
			return n, nil
		}
		r.parked = nil
		if len(r.queue) == 0 {
			return 0, r.err
		}
		b := r.queue[0]
		b.decompressing.Wait()
		if b.err != nil {
			r.stop(&Error{b.offset, b.err})
			continue
		}
		if n := b.read(p); n > 0 {
			return n, nil
		}
		r.queue = slices.Delete(r.queue, 0, 1)
		blocks.Put(b)
	}
	return 0, nil
}

func (r *Reader) startBlocks() {
	want := r.ahead
	if r.delivered <= readAheadAfter {
		want = 1
	}
	for r.err == nil && len(r.queue) < want {
		b := blocks.Get().(*block)
		r.err = r.parser.next(b)
		if r.err != nil {
			blocks.Put(b)
			return
		}
		r.queue = append(r.queue, b)
		b.decompressing.Go(b.decompress)
	}
}

// Park frees most of the memory of a reader that has read only the head of a file
// and will be idle for a while. It returns roughly how many bytes the reader still
// holds. The next Read carries on.
func (r *Reader) Park() int {
	if len(r.queue) == 1 && len(r.parked) == 0 {
		b := r.queue[0]
		b.decompressing.Wait()
		if b.err == nil && len(b.rest) == 0 {
			r.parked = slices.Clone(b.out)
			r.queue = nil
			blocks.Put(b)
		}
	}
	return int(unsafe.Sizeof(*r)) + len(r.parked) + len(r.queue)*int(unsafe.Sizeof(block{}))
}

// Close waits for the blocks under way and releases them. It never fails.
func (r *Reader) Close() error {
	r.stop(fs.ErrClosed)
	return nil
}

func (r *Reader) stop(err error) {
	for _, b := range r.queue {
		b.decompressing.Wait()
		blocks.Put(b)
	}
	r.queue, r.parked = nil, nil
	r.err = err
}
