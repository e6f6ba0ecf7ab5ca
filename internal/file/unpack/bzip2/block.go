package bzip2

import (
	"errors"
	"sync"
)

var errBlockCRC = errors.New("block fails its checksum")

// Both take megabytes, and an archive is thousands of files of a few blocks.
var (
	blocks   = sync.Pool{New: func() any { return new(block) }}
	matrices = sync.Pool{New: func() any { return new(matrix) }}
)

// block is one block on its way from the parser to the reader.
type block struct {
	offset   int64
	maxSize  int
	crc      uint32
	origin   uint32 // the row of the sorted rotations that is the text
	alphabet [256]byte
	symbols  []uint16

	// decompressing guards the rest while another goroutine is in decompress.
	decompressing sync.WaitGroup
	err           error
	// out is ready to be read, and rest is text that is yet to be expanded. Runs
	// can grow a block fifty-fold, so it is never expanded whole.
	out, rest []byte
	sum       checksum
	textBuf   [maxBlockSize]byte
	outBuf    [maxBlockSize * 3 / 2]byte
}

// decompress turns the symbols into checked output, or sets err.
func (b *block) decompress() {
	m := matrices.Get().(*matrix)
	defer matrices.Put(m)
	text, err := m.invert(b, &b.textBuf)
	b.err = err
	if err != nil {
		return
	}
	b.out, b.rest = expandRuns(b.outBuf[:], text)
	b.sum.add(b.out)
	for rest := b.rest; len(rest) > 0; {
		var more []byte
		more, rest = expandRuns(m.text[:], rest)
		b.sum.add(more)
	}
	if b.sum.take() != b.crc {
		b.err = errBlockCRC
	}
}

// read returns 0 once the block is used up.
func (b *block) read(p []byte) int {
	if len(b.out) == 0 {
		b.out, b.rest = expandRuns(b.outBuf[:], b.rest)
	}
	n := copy(p, b.out)
	b.out = b.out[n:]
	return n
}
