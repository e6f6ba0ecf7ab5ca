package bzip2

import "errors"

const (
	rowShift = 12
	lastRow  = 1<<(32-rowShift) - 1

	// stride is the distance between the rows at which the chain is cut.
	stride  = 512
	maxCuts = maxBlockSize/stride + 1
	// lanes is how many pieces are walked at once: about as many cache misses as
	// a processor can have under way.
	lanes = 32
	// laneSize holds a lane's share of a block and a long last piece. Its odd
	// number of cache lines spreads the lanes over the cache.
	laneSize = ((maxBlockSize/lanes+8*stride)/64 | 1) * 64
	laneArea = lanes * laneSize
)

var errOrigin = errors.New("block starts outside itself")

// entry holds a row's last byte in its low bits, and above rowShift the row that
// it leads to. If isCut is set, it holds the number of a piece in place of that row.
type entry uint32

const (
	isCut entry = 1 << 8
	// idle leads to itself, for a lane that has nothing left to do.
	idle entry = lastRow << rowShift
)

// matrix inverts the Burrows-Wheeler transform.
//
// Each row of the sorted rotations gives one byte of text and leads to the row
// of the byte before it. Following that one chain waits for memory at every
// step. So the chain is cut into pieces, which are walked side by side and put
// in order afterwards.
type matrix struct {
	rows [lastRow + 4]entry
	// pieces has room for the cuts, and for the rest of each lane's last piece.
	pieces [maxCuts + lanes]piece
	text   [laneArea + maxBlockSize]byte

	recent [256]byte
	counts [256]uint32
	// repeats is the last column, as count<<8 | byte.
	repeats [maxBlockSize + groupSize]uint32
}

// piece is the chain from after one cut row through the next.
type piece struct {
	// start is the entry that the cut row had.
	start entry
	// Its bytes are matrix.text[from:to], and in the block piece before precedes them.
	from, to, before uint32
}

// invert writes the text of b to the start of dst and returns it.
func (m *matrix) invert(b *block, dst *[maxBlockSize]byte) ([]byte, error) {
	size, ok := m.undoMTF(b.symbols, &b.alphabet, b.maxSize)
	switch {
	case !ok:
		return nil, errBlockSize
	case b.origin >= size:
		return nil, errOrigin
	}
	m.link(m.repeats[:len(b.symbols)])
	m.walk(m.cut(b.origin%stride, size))

	// The chain of a periodic text is shorter than the text, and is repeated.
	p, rest := m.pieces[b.origin/stride], size-1
	dst[rest] = byte(p.start)
	for ; rest > 0; p = m.pieces[p.before] {
		n := min(p.to-p.from, rest)
		rest -= n
		copy(dst[rest:], m.text[p.to-n:p.to])
	}
	return dst[:size], nil
}

// cut starts a piece at every stride-th row from first on, and counts them.
func (m *matrix) cut(first, size uint32) (pieces uint32) {
	for row := first; row < size; row += stride {
		e := m.rows[row]
		m.pieces[pieces].start = e
		m.rows[row] = entry(pieces)<<rowShift | isCut | e&0xff
		pieces++
	}
	return pieces
}

// walk fills in the pieces. Each lane walks one after another, and fills its part
// of the text backwards.
func (m *matrix) walk(pieces uint32) {
	var at [lanes]entry
	var walking [lanes]*piece
	next := uint32(0) // the first piece that no lane has started
	busy := lanes
	column := uint32(laneSize)
	startNextPiece := func(lane uint32) {
		if next == pieces {
			at[lane] = idle
			busy--
			return
		}
		p := &m.pieces[next]
		at[lane], walking[lane] = p.start, p
		p.to = lane*laneSize + column
		next++
	}
	m.rows[lastRow] = idle
	for lane := range uint32(lanes) {
		startNextPiece(lane)
	}
	for busy > 0 && column > 0 {
		column = m.advance(&at, column)
		for lane := range uint32(lanes) {
			if e := at[lane]; e&isCut != 0 {
				walking[lane].from, walking[lane].before = lane*laneSize+column, uint32(e>>rowShift)
				startNextPiece(lane)
			}
		}
	}
	// No row is visited twice, so every piece has been started by now. A piece
	// that was too long for its lane's part of the text is finished here.
	free := uint32(len(m.text))
	for lane := range uint32(lanes) {
		if at[lane] != idle {
			rest := &m.pieces[maxCuts+lane]
			walking[lane].from, walking[lane].before = lane*laneSize, maxCuts+lane
			*rest = m.walkAlone(at[lane], free)
			free = rest.from
		}
	}
}

// advance steps all lanes until one of them reaches a cut, and returns the last
// column written. It runs for every byte, so it is unrolled.
func (m *matrix) advance(at *[lanes]entry, column uint32) uint32 {
	for seen := entry(0); seen&isCut == 0 && column > 0; {
		column--
		for lane := uint32(0); lane < lanes; lane += 8 {
			e, text := (*[8]entry)(at[lane:]), (*[8 * laneSize]byte)(m.text[lane*laneSize+column:])
			seen |= m.step(&e[0], &text[0])
			seen |= m.step(&e[1], &text[laneSize])
			seen |= m.step(&e[2], &text[2*laneSize])
			seen |= m.step(&e[3], &text[3*laneSize])
			seen |= m.step(&e[4], &text[4*laneSize])
			seen |= m.step(&e[5], &text[5*laneSize])
			seen |= m.step(&e[6], &text[6*laneSize])
			seen |= m.step(&e[7], &text[7*laneSize])
		}
	}
	return column
}

func (m *matrix) step(at *entry, text *byte) entry {
	e := m.rows[*at>>rowShift]
	*at, *text = e, byte(e)
	return e
}

// walkAlone walks from an entry to the next cut, into the text below free.
func (m *matrix) walkAlone(at entry, free uint32) piece {
	from := free
	for at&isCut == 0 {
		from--
		m.step(&at, &m.text[from])
	}
	return piece{from: from, to: free, before: uint32(at >> rowShift)}
}
