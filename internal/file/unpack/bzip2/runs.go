package bzip2

import (
	"encoding/binary"
	"math/bits"
)

const (
	eachByte = 0x0101010101010101
	// runRoom holds a word of literals, the longest run and a word of excess.
	runRoom = 8 + 4 + 255 + 16
)

// expandRuns undoes the first run-length coding, in which four equal bytes are
// followed by a count of further repeats. It fills most of dst, which must be
// longer than runRoom, and returns what it wrote and the text that is left.
func expandRuns(dst, text []byte) (out, rest []byte) {
	le := binary.LittleEndian
	in, n := 0, 0
	for in+16 <= len(text) && n+runRoom <= len(dst) {
		src, room := (*[16]byte)(text[in:in+16]), (*[runRoom]byte)(dst[n:n+runRoom])
		word := le.Uint64(src[:])
		le.PutUint64(room[:], word)
		// A zero byte in differs marks the start of four equal bytes.
		differs := (word ^ le.Uint64(src[1:])) | (word ^ le.Uint64(src[2:])) | (word ^ le.Uint64(src[3:]))
		starts := (differs - eachByte) &^ differs & (0x80 * eachByte)
		if starts == 0 {
			in, n = in+8, n+8
			continue
		}
		literals := bits.TrailingZeros64(starts) / 8 & 7
		repeated, end := uint64(src[literals])*eachByte, literals+4+int(src[literals+4])
		for i := literals; i < end; i += 16 {
			le.PutUint64(room[i:], repeated)
			le.PutUint64(room[i+8:], repeated)
		}
		in, n = in+literals+5, n+end
	}
	for text = text[in:]; len(text) > 0 && n+runRoom <= len(dst); {
		c, count, used := text[0], 1, 1
		if len(text) > 4 && le.Uint32(text) == uint32(c)*0x01010101 {
			count, used = 4+int(text[4]), 5
		}
		for range count {
			dst[n] = c
			n++
		}
		text = text[used:]
	}
	return dst[:n], text
}
