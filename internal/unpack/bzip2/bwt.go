package bzip2

import (
	"errors"
	"math/bits"
)

const (
	rowMask = 1<<20 - 1
	// stride is the distance between the rows at which pieces start.
	stride = 512
	// lanes is how many pieces are walked at once, at most the bits of a word.
	lanes = 64
	// laneSize holds a lane's share of a block and a long last piece. Its odd
	// number of cache lines spreads the lanes over the cache.
	laneSize = ((maxBlockSize/lanes+4*stride)/64 | 1) * 64
	// laneArea is the part of matrix.text that lanes write. It is within rowMask.
	laneArea = lanes * laneSize
)

var errOrigin = errors.New("block starts outside itself")

// matrix inverts the Burrows-Wheeler transform.
//
// Each row of the sorted rotations gives one byte of text and leads to the row
// of the byte before it. Following that one chain waits for memory at every
// step. So the chain is cut at every stride-th row, the pieces are walked side
// by side, and they are put in order afterwards.
type matrix struct {
	// last has, for each row, rank<<8 | byte: the row's last byte and how many
	// earlier rows end in the same. The row leads to base[byte] + rank.
	last [rowMask + 4]uint32
	base [256]uint32
	// Rows run from first to end, shifted so that a piece starts at the origin.
	first, end uint32
	recent     [256]byte

	// pieces is indexed by starting row / stride. The last few continue the
	// pieces that were under way when the lanes stopped.
	pieces [(rowMask+1)/stride + lanes]piece
	text   [laneArea + maxBlockSize]byte
}

// piece is matrix.text[from:to], and the piece that comes before it in the block.
type piece struct{ from, to, before uint32 }

// invert writes the text of b to the start of dst and returns it.
func (m *matrix) invert(b *block, dst *[maxBlockSize]byte) ([]byte, error) {
	m.first = -b.origin % stride
	if !m.fill(b.symbols, &b.alphabet, b.maxSize) {
		return nil, errBlockSize
	}
	size := m.end - m.first
	if b.origin >= size {
		return nil, errOrigin
	}
	m.walk()
	// The chain of a periodic text is shorter than the text, and is repeated.
	p := m.pieces[(m.first+b.origin)/stride]
	for rest := size; rest > 0; p = m.pieces[p.before] {
		n := min(p.to-p.from, rest)
		rest -= n
		copy(dst[rest:], m.text[p.to-n:p.to])
	}
	return dst[:size], nil
}

// walk fills in all pieces.
func (m *matrix) walk() {
	w := walker{m: m, next: (m.first + stride - 1) / stride, end: (m.end + stride - 1) / stride}
	for ; w.active < lanes && w.next < w.end; w.active++ {
		w.tops[w.active] = uint32(w.active+1) * laneSize
		w.start(w.active)
	}
	for w.active > 0 && w.step < laneSize {
		w.advance()
	}
	// Only a piece of freakish length outlasts its lane.
	free := uint32(len(m.text))
	for i := range w.active {
		rest := uint32(len(m.pieces) - 1 - i)
		w.finish(i, rest)
		free = m.walkAlone(rest, w.rows[i], free)
	}
}

// walker is the state of the lanes. Each walks one piece after another and fills
// its part of the text backwards, so it has reached text[top-step].
type walker struct {
	m                  *matrix
	rows, tops, pieces [lanes]uint32
	active             int
	step               uint32
	// The pieces from next to end are yet to be started.
	next, end uint32
}

func (w *walker) start(lane int) {
	w.pieces[lane], w.rows[lane] = w.next, w.next*stride
	w.m.pieces[w.next].to = w.tops[lane] - w.step
	w.next++
}

func (w *walker) finish(lane int, before uint32) {
	p := &w.m.pieces[w.pieces[lane]]
	p.from, p.before = w.tops[lane]-w.step, before
}

// advance takes one step in every lane.
func (w *walker) advance() {
	// A loop of nothing but loads lets the processor have the most under way.
	var entries [lanes]uint32
	m, rows := w.m, &w.rows
	for i := 0; i < lanes; i += 4 {
		entries[i], entries[i+1] = m.last[rows[i]&rowMask], m.last[rows[i+1]&rowMask]
		entries[i+2], entries[i+3] = m.last[rows[i+2]&rowMask], m.last[rows[i+3]&rowMask]
	}
	w.step++
	step := w.step
	var ended uint64
	for i, entry := range entries[:w.active] {
		m.text[(w.tops[i]-step)&rowMask] = byte(entry)
		row := m.base[byte(entry)] + entry/rankUnit
		rows[i] = row
		ended = 2*ended + uint64((row%stride-1)>>31)
	}
	// The highest lane goes first, since a retired lane is replaced by the last.
	for last := w.active - 1; ended != 0; ended &= ended - 1 {
		w.turn(last - bits.TrailingZeros64(ended))
	}
}

// turn gives a lane its next piece, or retires it if there is none.
func (w *walker) turn(lane int) {
	w.finish(lane, w.rows[lane]/stride)
	if w.next < w.end {
		w.start(lane)
		return
	}
	w.active--
	w.rows[lane], w.tops[lane], w.pieces[lane] = w.rows[w.active], w.tops[w.active], w.pieces[w.active]
}

// walkAlone walks one piece into the text below free, and returns what is free then.
func (m *matrix) walkAlone(index, row, free uint32) uint32 {
	from := free
	for {
		entry := m.last[row&rowMask]
		from--
		m.text[from] = byte(entry)
		if row = m.base[byte(entry)] + entry/rankUnit; row%stride == 0 {
			m.pieces[index] = piece{from, free, row / stride}
			return from
		}
	}
}
