package aspath

import (
	"bytes"
	"strconv"
)

// OneKeystroke reports whether two numbers differ by one digit that is wrong,
// missing or extra, or by two adjacent digits that are swapped.
func OneKeystroke(first, second uint32) bool {
	var bufA, bufB [10]byte
	a := strconv.AppendUint(bufA[:0], uint64(max(first, second)), 10)
	b := strconv.AppendUint(bufB[:0], uint64(min(first, second)), 10)
	for len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case len(a) != len(b):
		return bytes.Equal(a[1:], b)
	case len(a) == 0:
		return false
	default:
		return bytes.Equal(a[1:], b[1:]) || a[0] == b[1] && a[1] == b[0] && bytes.Equal(a[2:], b[2:])
	}
}
