package rib

import "math/bits"

const (
	chunkShift = 14
	chunkWords = 1 << chunkShift
	// Runs of up to exactWords are kept at their size, longer ones at the next
	// power of two.
	exactWords = 64
)

// arena stores runs of words in chunks that never move. A freed run is reused
// for the next of its size class.
type arena struct {
	chunks [][]uint32
	// next and room describe the unused end of the chunk being filled.
	next, room uint32
	// free holds, by class, one more than the offset of a freed run, whose
	// first word links to the following one in the same way.
	free [exactWords + 33]uint32
}

func sizeClass(n uint32) (class, size uint32) {
	if n <= exactWords {
		return n, n
	}
	shift := uint32(bits.Len32(n - 1))
	return exactWords + shift, 1 << shift
}

func (a *arena) at(offset, n uint32) []uint32 {
	start := offset % chunkWords
	return a.chunks[offset>>chunkShift][start : start+n : start+n]
}

// add copies a run of at least one word and returns its offset.
func (a *arena) add(words []uint32) uint32 {
	offset := a.reserve(uint32(len(words)))
	copy(a.at(offset, uint32(len(words))), words)
	return offset
}

// reserve returns the offset of a run of n words, which is at least one.
func (a *arena) reserve(n uint32) (offset uint32) {
	class, size := sizeClass(n)
	switch {
	case a.free[class] != 0:
		offset = a.free[class] - 1
		a.free[class] = a.at(offset, 1)[0]
	case size >= chunkWords:
		offset = a.grow(size)
	default:
		if a.room < size {
			a.next = a.grow(chunkWords)
			a.room = chunkWords
		}
		offset = a.next
		a.next += size
		a.room -= size
	}
	return offset
}

func (a *arena) grow(size uint32) (offset uint32) {
	a.chunks = append(a.chunks, make([]uint32, size))
	return uint32(len(a.chunks)-1) << chunkShift
}

func (a *arena) release(offset, n uint32) {
	class, _ := sizeClass(n)
	a.at(offset, 1)[0] = a.free[class]
	a.free[class] = offset + 1
}
