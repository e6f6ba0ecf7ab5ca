package bzip2

import "errors"

const (
	rowMask = 1<<20 - 1
	// stride is the distance between the rows at which pieces start.
	stride = 512
	// lanes is how many pieces are walked at once.
	lanes = 16
	// laneSize holds a lane's share of a block. Its odd number of cache lines
	// spreads the lanes over the cache.
	laneSize = (maxBlockSize/lanes/64 + 1 | 1) * 64
	// laneArea is the part of matrix.text that lanes write.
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

// lane walks one piece after another, filling its part of the text backwards.
type lane struct{ row, piece uint32 }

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
	next, end := (m.first+stride-1)/stride, (m.end+stride-1)/stride
	free := uint32(len(m.text))
	if end-next > 2*lanes {
		var unfinished [lanes]lane
		next = m.walkLanes(&unfinished, next, end)
		for _, l := range unfinished {
			free = m.walkAlone(l, free)
		}
	}
	for ; next < end; next++ {
		free = m.walkAlone(lane{next * stride, next}, free)
	}
}

// walkLanes walks the pieces from next on until too few are left to keep every
// lane busy. It returns the first piece that it did not start.
func (m *matrix) walkLanes(all *[lanes]lane, next, end uint32) uint32 {
	var rows [lanes]uint32
	start := func(i, at uint32) {
		all[i].piece, rows[i] = next, next*stride
		m.pieces[next].to = at
		next++
	}
	for i := range uint32(lanes) {
		start(i, (i+1)*laneSize)
	}
	column := uint32(laneSize)
	for end-next >= lanes {
		column = m.advance(&rows, column)
		for i, row := range &rows {
			if row%stride == 0 {
				at, p := uint32(i)*laneSize+column, &m.pieces[all[i].piece]
				p.from, p.before = at, row/stride
				start(uint32(i), at)
			}
		}
	}
	for i := range uint32(lanes) {
		p, rest := &m.pieces[all[i].piece], uint32(len(m.pieces))-1-i
		p.from, p.before = i*laneSize+column, rest
		all[i] = lane{rows[i], rest}
	}
	return next
}

// advance steps all lanes until one reaches the end of its piece, and returns
// the last column written. No row is visited twice, so a lane cannot overflow.
func (m *matrix) advance(rows *[lanes]uint32, column uint32) uint32 {
	for {
		column--
		text := (*[laneArea]byte)(m.text[column:])
		var ended uint32
		for i := range rows {
			entry := m.last[rows[i]&rowMask]
			text[i*laneSize] = byte(entry)
			row := m.base[byte(entry)] + entry/rankUnit
			rows[i] = row
			ended |= row%stride - 1
		}
		if ended >= stride {
			return column
		}
	}
}

// walkAlone walks one piece into the text below free, and returns what is free then.
func (m *matrix) walkAlone(l lane, free uint32) uint32 {
	from, row := free, l.row
	for {
		entry := m.last[row&rowMask]
		from--
		m.text[from] = byte(entry)
		if row = m.base[byte(entry)] + entry/rankUnit; row%stride == 0 {
			m.pieces[l.piece] = piece{from, free, row / stride}
			return from
		}
	}
}
