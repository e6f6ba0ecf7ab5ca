package blocks

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
)

var (
	errChecksum = errors.New("a checksum is wrong")
	errContent  = errors.New("its counts and references do not agree")
)

var decoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxBlockSize), zstd.WithDecoderConcurrency(workers()))
})

// Reader returns zeros after its first error, which it keeps for [Reader.Close].
type Reader struct {
	r io.Reader
	// data is the current block, which has been read up to at.
	data      []byte
	at        int
	current   *block
	unpacking queue
	// ended is set once the end of the series has been taken from r.
	ended bool
	err   error
}

// NewReader returns a reader that uses r only from the goroutine that calls it, and
// reads no further than the end of the series.
func NewReader(r io.Reader) *Reader { return &Reader{r: r, current: new(block)} }

// Require records damage unless ok, and reports whether all is well so far.
func (r *Reader) Require(ok bool) bool {
	if !ok {
		r.fail(errContent)
	}
	return r.err == nil
}

func (r *Reader) fail(err error) {
	if r.err == nil {
		r.data, r.at, r.err = nil, 0, err
	}
}

// Number reads what [Writer.Number] wrote.
func (r *Reader) Number() uint32 {
	if r.at < len(r.data) && r.data[r.at] < 0x80 {
		r.at++
		return uint32(r.data[r.at-1])
	}
	return r.longNumber()
}

func (r *Reader) longNumber() uint32 {
	n, size := binary.Uvarint(r.rest())
	if !r.Require(size > 0 && n <= math.MaxUint32) {
		return 0
	}
	r.at += size
	return uint32(n)
}

// Signed reads what [Writer.Signed] wrote.
func (r *Reader) Signed() int32 {
	n := r.Number()
	return int32(n>>1) ^ -int32(n&1)
}

// HasWords reports whether the record may have n more words.
func (r *Reader) HasWords(n uint32) bool { return uint64(n) <= uint64(len(r.rest())/4) }

// Words fills words with some that were written within one record.
func (r *Reader) Words(words []uint32) {
	if len(words) == 0 || !r.Require(r.HasWords(uint32(len(words)))) {
		clear(words)
		return
	}
	data := r.data[r.at:][:4*len(words)]
	r.at += len(data)
	for i := range words {
		words[i] = binary.LittleEndian.Uint32(data[4*i : 4*i+4])
	}
}

// Word reads one word.
func (r *Reader) Word() uint32 {
	var word [1]uint32
	r.Words(word[:])
	return word[0]
}

// rest returns what is left of the block, or else the next one.
func (r *Reader) rest() []byte {
	if r.at == len(r.data) {
		r.nextBlock()
	}
	return r.data[r.at:]
}

func (r *Reader) nextBlock() {
	r.data, r.at = nil, 0
	for b := r.current; r.err == nil && !r.ended && !r.unpacking.full(); b = new(block) {
		if err := r.readAhead(b); errors.Is(err, io.EOF) {
			r.fail(io.ErrUnexpectedEOF)
		} else if err != nil {
			r.fail(err)
		}
	}
	if r.err != nil || len(r.unpacking) == 0 {
		return
	}
	r.current = r.unpacking.next()
	r.data = r.current.plain
	if r.current.err != nil {
		r.fail(r.current.err)
	}
}

func (r *Reader) readAhead(b *block) error {
	var header [headerSize]byte
	if _, err := io.ReadFull(r.r, header[:]); err != nil {
		return err
	}
	size, sum := binary.LittleEndian.Uint32(header[:]), binary.LittleEndian.Uint32(header[4:])
	r.ended = size == 0 && sum == 0
	if r.ended || !r.Require(size <= maxBlockSize) {
		return nil
	}
	b.packed = slices.Grow(b.packed[:0], int(size))[:size]
	if _, err := io.ReadFull(r.r, b.packed); err != nil {
		return err
	}
	r.unpacking.start(b, func(b *block) error { return b.unpack(sum) })
	return nil
}

func (b *block) unpack(sum uint32) error {
	if crc32.Checksum(b.packed, castagnoli) != sum {
		return errChecksum
	}
	d, err := decoder()
	if err != nil {
		return err
	}
	if len(b.packed) > blockSize/64 {
		// With room to spare, the decoder takes a quicker way, and the next block fits too.
		b.plain = slices.Grow(b.plain[:0], blockSize+blockSize/4)
	}
	b.plain, err = d.DecodeAll(b.packed, b.plain[:0])
	return err
}

// Close returns the first error. It is one if anything is left of the series.
func (r *Reader) Close() error {
	r.Require(len(r.rest()) == 0 && r.ended && len(r.unpacking) == 0)
	return r.err
}
