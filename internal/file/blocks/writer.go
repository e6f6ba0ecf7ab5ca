package blocks

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"
)

// Writer keeps its first error for [Writer.Close].
type Writer struct {
	w       io.Writer
	encoder *zstd.Encoder
	data    []byte
	packing queue
	err     error
}

// NewWriter returns a writer that uses w only from the goroutine that calls it.
func NewWriter(w io.Writer) *Writer {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
		zstd.WithWindowSize(blockSize), zstd.WithEncoderConcurrency(workers()))
	return &Writer{w: w, encoder: encoder, err: err}
}

// Number writes n in as few bytes as it needs.
func (w *Writer) Number(n uint32) { w.data = binary.AppendUvarint(w.data, uint64(n)) }

// Signed is [Writer.Number] for a number near zero that may be negative.
func (w *Writer) Signed(n int32) { w.Number(uint32(n<<1 ^ n>>31)) }

// Words writes four bytes for each.
func (w *Writer) Words(words ...uint32) {
	data := w.data
	for _, word := range words {
		data = binary.LittleEndian.AppendUint32(data, word)
	}
	w.data = data
}

// EndRecord lets the block end here. It must be called every few megabytes at least.
func (w *Writer) EndRecord() {
	if len(w.data) >= blockSize {
		w.endBlock()
	}
}

func (w *Writer) endBlock() {
	b := new(block)
	if w.packing.full() {
		b = w.writeOldest()
	}
	b.plain, w.data = w.data, b.plain[:0]
	if w.err == nil {
		w.packing.start(b, w.pack)
	}
}

func (w *Writer) pack(b *block) error {
	b.packed = w.encoder.EncodeAll(b.plain, slices.Grow(b.packed[:0], headerSize+len(b.plain)/2)[:headerSize])
	if max(len(b.plain), len(b.packed)) > maxBlockSize {
		return errors.New("a record is too long")
	}
	data := b.packed[headerSize:]
	binary.LittleEndian.PutUint32(b.packed, uint32(len(data)))
	binary.LittleEndian.PutUint32(b.packed[4:], crc32.Checksum(data, castagnoli))
	return nil
}

func (w *Writer) writeOldest() *block {
	b := w.packing.next()
	w.err = cmp.Or(w.err, b.err)
	w.write(b.packed)
	return b
}

func (w *Writer) write(data []byte) {
	if w.err == nil {
		_, w.err = w.w.Write(data)
	}
}

// Close writes what is left, and ends the series.
func (w *Writer) Close() error {
	if len(w.data) > 0 {
		w.endBlock()
	}
	for len(w.packing) > 0 {
		w.writeOldest()
	}
	w.write(make([]byte, headerSize))
	return w.err
}
