package bzip2

import (
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"slices"
)

// maxAhead is about as many blocks as one parser can keep busy. It bounds a
// reader's memory, at 4 MB for a block and 6 MB more while it is unpacked.
const maxAhead = 8

// Error reports input that is cut short, damaged or unreadable.
type Error struct {
	// Offset is the byte at which the input ended or the bad block starts.
	Offset int64
	// Err is [io.ErrUnexpectedEOF] for a cut.
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("bzip2 at byte %d: %v", e.Offset, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// Reader unpacks one or more concatenated bzip2 streams. It delivers a block
// only once its checksum holds, and every block before the first bad one.
type Reader struct {
	parser parser
	// queue holds the block being read, then those being unpacked.
	queue []*block
	// ahead is how long the queue may be. It is 1 during the first block, so
	// that a glance at the head of a file costs no more than that.
	ahead int
	// err is what follows the queue.
	err error
}

// NewReader returns a reader of src, which it reads only from within Read.
func NewReader(src io.Reader) *Reader {
	r := &Reader{ahead: 1}
	r.parser.bits.src = src
	return r
}

// Read implements [io.Reader]. Every error but [io.EOF] is an [*Error].
func (r *Reader) Read(p []byte) (int, error) {
	for len(p) > 0 {
		r.startBlocks()
		if len(r.queue) == 0 {
			return 0, r.err
		}
		b := r.queue[0]
		b.unpacking.Wait()
		if b.err != nil {
			r.stop(&Error{b.offset, b.err})
			continue
		}
		if n := b.read(p); n > 0 {
			return n, nil
		}
		r.queue = slices.Delete(r.queue, 0, 1)
		r.ahead = min(runtime.GOMAXPROCS(0)+1, maxAhead)
		blocks.Put(b)
	}
	return 0, nil
}

func (r *Reader) startBlocks() {
	for r.err == nil && len(r.queue) < r.ahead {
		b := blocks.Get().(*block)
		if r.err = r.parser.next(b); r.err != nil {
			blocks.Put(b)
			return
		}
		r.queue = append(r.queue, b)
		b.unpacking.Go(b.unpack)
	}
}

// Close waits for the blocks under way and releases them. It never fails.
func (r *Reader) Close() error {
	r.stop(fs.ErrClosed)
	return nil
}

func (r *Reader) stop(err error) {
	for _, b := range r.queue {
		b.unpacking.Wait()
		blocks.Put(b)
	}
	r.queue, r.err = nil, err
}
