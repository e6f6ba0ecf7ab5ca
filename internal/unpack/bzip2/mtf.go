package bzip2

import "encoding/binary"

// rankUnit is one step of the rank in an entry of [matrix.last].
const rankUnit = 1 << 8

// fill undoes the move-to-front and zero-run coding of symbols, writing the
// last column from row m.first on. It reports false if more than maxSize rows result.
//
// Whether a symbol is a digit of a run or a position cannot be predicted, so
// both take one path: a digit moves position 0 to the front and repeats it by
// the digit's weight, and a position is repeated once.
func (m *matrix) fill(symbols []uint16, alphabet *[256]byte, maxSize int) (ok bool) {
	for c := range m.base {
		m.base[c] = uint32(c)
	}
	m.recent = *alphabet
	front := binary.LittleEndian.Uint64(m.recent[:]) // stands in for recent[:8]
	row, limit := uint(m.first), uint(m.first)+uint(maxSize)
	weight := uint(1)
	for _, symbol := range symbols {
		isDigit := uint((int(symbol) - 2) >> 31)
		at := (uint(symbol) - 1) &^ isDigit
		count := (weight<<(symbol&1)-1)&isDigit + 1
		weight = (2*weight-1)&isDigit + 1

		if at < 8 {
			kept := ^uint64(0xff) << (8 * at & 63)
			front = front&kept | front<<8&^kept | front>>(8*at&63)&0xff
		} else {
			c := m.recent[byte(at)]
			m.recent[7] = byte(front >> 56)
			copy(m.recent[8:], m.recent[7:byte(at)])
			front = front<<8 | uint64(c)
		}

		if count > limit-row {
			return false
		}
		entry := m.base[byte(front)]
		m.base[byte(front)] = entry + uint32(count)*rankUnit
		// Rows written in excess are overwritten by the next symbol.
		for i := uint(0); i < count; i += 4 {
			rows := (*[4]uint32)(m.last[(row+i)&rowMask:])
			rows[0], rows[1], rows[2], rows[3] = entry, entry+rankUnit, entry+2*rankUnit, entry+3*rankUnit
			entry += 4 * rankUnit
		}
		row += count
	}
	m.end = uint32(row)
	m.countsToRows()
	return true
}

// countsToRows turns base from the entry that each byte would get next into
// the first row that starts with that byte.
func (m *matrix) countsToRows() {
	row := m.first
	for c, entry := range m.base {
		m.base[c] = row
		row += entry / rankUnit
	}
}
