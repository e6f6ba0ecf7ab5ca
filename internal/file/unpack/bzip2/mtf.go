package bzip2

import "encoding/binary"

// undoMTF turns symbols into m.repeats, counts each byte in m.counts, and returns
// the number of rows. It reports false if that would be more than maxSize.
//
// Whether a symbol is a digit of a run's length or a position in the list cannot
// be predicted, so both take one path: a digit moves position 0 to the front and
// repeats it by the digit's weight, and a position is repeated once.
func (m *matrix) undoMTF(symbols []uint16, alphabet *[256]byte, maxSize int) (size uint32, ok bool) {
	clear(m.counts[:])
	m.recent = *alphabet
	front := binary.LittleEndian.Uint64(m.recent[:]) // recent[:8], kept in a register
	repeats := m.repeats[:len(symbols)]
	room, weight := uint(maxSize), uint(1)
	for i, symbol := range symbols {
		isDigit := uint((int(symbol) - 2) >> 31)
		at := (uint(symbol) - 1) &^ isDigit
		count := (weight<<(symbol&1)-1)&isDigit + 1
		weight = (2*weight-1)&isDigit + 1
		if count > room {
			return 0, false
		}
		room -= count

		if at < 8 {
			kept := ^uint64(0xff) << (8 * at & 63)
			front = front&kept | front<<8&^kept | front>>(8*at&63)&0xff
		} else {
			c := m.recent[byte(at)]
			m.recent[7] = byte(front >> 56)
			copy(m.recent[8:], m.recent[7:byte(at)])
			front = front<<8 | uint64(c)
		}
		m.counts[byte(front)] += uint32(count)
		repeats[i] = uint32(count)<<8 | uint32(byte(front))
	}
	return uint32(uint(maxSize) - room), true
}

// link writes the entry of every row. The rows that end in one byte lead, in
// order, to the rows that start with it.
func (m *matrix) link(repeats []uint32) {
	var next [256]entry
	row := uint32(0)
	for c, count := range m.counts {
		next[c] = entry(row)<<rowShift | entry(c)
		row += count
	}
	const step = 1 << rowShift
	row = 0
	for _, repeat := range repeats {
		e, end := next[byte(repeat)], row+repeat>>8
		next[byte(repeat)] += entry(repeat>>8) * step
		// Rows written in excess are overwritten by the next repeat.
		for {
			rows := (*[4]entry)(m.rows[row&lastRow:])
			rows[0], rows[1], rows[2], rows[3] = e, e+step, e+2*step, e+3*step
			row += 4
			if row >= end {
				break
			}
			e += 4 * step
		}
		row = end
	}
}
