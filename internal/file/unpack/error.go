package unpack

import (
	"errors"
	"fmt"
	"io"
)

// Error reports compressed data that is cut short, damaged or past a limit. A
// failure to read the underlying file is returned as it came instead.
type Error struct {
	// Format is gzip, bzip2, xz or zstd.
	Format string
	// Offset is the place in the compressed data: where the bad block starts
	// for bzip2, and how far the decoder had read for the others.
	Offset int64
	// Err is [io.ErrUnexpectedEOF] for a cut.
	Err error
}

func (e *Error) Error() string {
	switch {
	case errors.Is(e.Err, io.ErrUnexpectedEOF):
		return fmt.Sprintf("%s data ends early at byte %d (cut download?)", e.Format, e.Offset)
	case errors.Is(e.Err, errWindow):
		return fmt.Sprintf("%s data %v", e.Format, e.Err)
	}
	return fmt.Sprintf("%s data is damaged near byte %d: %v", e.Format, e.Offset, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

var errWindow = fmt.Errorf("needs more than the limit of %d MiB to decompress; decompress it first, or compress it at a lower level", maxWindow>>20)
