package bzip2

import (
	"encoding/binary"
	"errors"
)

const (
	maxAlphabet = 258 // two run digits, 255 move-to-front positions and the end of the block
	maxCodeLen  = 20
	groupSize   = 50 // symbols between changes of code
	quickBits   = 11
)

var errCode = errors.New("invalid Huffman code")

// code decodes one canonical Huffman code.
type code struct {
	// quick maps the next bits to symbol<<6 | length, or to 0 for a longer code.
	quick [1 << quickBits]uint16
	// limit is the first code past those of each length, padded to maxCodeLen bits.
	limit [maxCodeLen + 1]uint32
	// first is the index in sorted of the first symbol of each length.
	first  [maxCodeLen + 2]uint16
	sorted [maxAlphabet]uint16
}

// build takes each symbol's code length, from 1 to maxCodeLen. Lengths that
// make no prefix code are an error only once they are used, as in bzip2 itself.
func (c *code) build(lengths []uint8) {
	*c = code{}
	var count [maxCodeLen + 1]uint16
	for _, n := range lengths {
		count[n]++
	}
	for n := 1; n <= maxCodeLen; n++ {
		c.first[n+1] = c.first[n] + count[n]
		c.limit[n] = c.limit[n-1] + uint32(count[n])<<(maxCodeLen-n)
	}
	if c.limit[maxCodeLen] > 1<<maxCodeLen {
		clear(c.limit[:])
		return
	}
	next := c.first
	for symbol, n := range lengths {
		c.sorted[next[n]] = uint16(symbol)
		next[n]++
	}
	free := c.quick[:]
	for _, symbol := range c.sorted[:c.first[quickBits+1]] {
		n := lengths[symbol]
		span := 1 << (quickBits - n)
		for i := range free[:span] {
			free[i] = symbol<<6 | uint16(n)
		}
		free = free[span:]
	}
}

// long is the look-up for codes that quick lacks. It returns 0 if there is none.
func (c *code) long(bits uint32) uint16 {
	for n := quickBits + 1; n <= maxCodeLen; n++ {
		if bits < c.limit[n] {
			return c.sorted[c.first[n]+uint16((bits-c.limit[n-1])>>(maxCodeLen-n))]<<6 | uint16(n)
		}
	}
	return 0
}

// decodeGroup fills dst, or stops at the symbol end. It returns how many other
// symbols it decoded.
func (c *code) decodeGroup(r *bitReader, dst *[groupSize]uint16, end uint16) (n int, err error) {
	src := r.view()
	pos := uint(r.pos & 7)
	r.pos &^= 7
	bits := binary.BigEndian.Uint64(src[:]) << pos
	for ; n < groupSize; n++ {
		// Loading from the position before this symbol keeps the load out of the
		// chain of dependent instructions. At least 37 good bits remain after it.
		fresh := binary.BigEndian.Uint64(src[pos>>3&127:]) << (pos & 7)
		entry := c.quick[bits>>(64-quickBits)]
		if entry == 0 {
			entry = c.long(uint32(bits >> (64 - maxCodeLen)))
			if entry == 0 {
				pos, err = pos+maxCodeLen, errCode
				break
			}
		}
		bits = fresh << (entry & 63)
		pos += uint(entry & 63)
		if entry>>6 == end {
			break
		}
		dst[n] = entry >> 6
	}
	r.pos += int(pos)
	return n, err
}
