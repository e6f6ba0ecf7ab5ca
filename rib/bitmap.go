package rib

import (
	"iter"
	"math/bits"
)

// bitmap has a bit for each slot of a page.
type bitmap [pageSize / 64]uint64

var allSlots = new(bitmap).not()

func (b *bitmap) has(i uint8) bool { return b[i/64]&(1<<(i%64)) != 0 }
func (b *bitmap) set(i uint8)      { b[i/64] |= 1 << (i % 64) }
func (b *bitmap) unset(i uint8)    { b[i/64] &^= 1 << (i % 64) }

// rank counts the bits below i.
func (b *bitmap) rank(i uint8) int {
	n := bits.OnesCount64(b[i/64] & (1<<(i%64) - 1))
	for _, word := range b[:i/64] {
		n += bits.OnesCount64(word)
	}
	return n
}

func (b *bitmap) count() (n int) {
	for _, word := range b {
		n += bits.OnesCount64(word)
	}
	return n
}

func (b *bitmap) and(c bitmap) bitmap {
	return bitmap{b[0] & c[0], b[1] & c[1], b[2] & c[2], b[3] & c[3]}
}

func (b *bitmap) not() bitmap { return bitmap{^b[0], ^b[1], ^b[2], ^b[3]} }

// slots yields the bits that are set, in order.
func (b *bitmap) slots() iter.Seq[uint8] {
	return func(yield func(uint8) bool) {
		for w, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(uint8(64*w + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}
