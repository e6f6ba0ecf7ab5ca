package text

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// appendNumber appends n in decimal. Most of a dump is numbers, so it works out
// eight digits side by side in one word, with no loop and no copy.
func appendNumber(b []byte, n uint32) []byte {
	const eightDigits = 100_000_000
	if n >= eightDigits {
		return binary.LittleEndian.AppendUint64(appendNumber(b, n/eightDigits), digits(n%eightDigits)|asciiZeros)
	}
	word := digits(n)
	zeros := bits.TrailingZeros64(word|1<<56) / 8 // the last digit stays, even if 0
	b = slices.Grow(b, 8)
	binary.LittleEndian.PutUint64(b[len(b):len(b)+8], (word|asciiZeros)>>(8*zeros))
	return b[:len(b)+8-zeros]
}

const asciiZeros = 0x3030303030303030

// digits spreads a number below 10^8 over eight bytes, the first digit in the
// lowest. Each step splits every lane in two, dividing by multiplication.
func digits(n uint32) uint64 {
	fours := uint64(n/10_000) | uint64(n%10_000)<<32
	hundreds := fours * 10_486 >> 20 & 0x7f_0000007f
	twos := hundreds | (fours-100*hundreds)<<16
	tens := twos * 103 >> 10 & 0x000f_000f_000f_000f
	return tens | (twos-10*tens)<<8
}
