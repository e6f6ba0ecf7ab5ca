package bgp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// fit says how well a list of prefixes reads with or without path IDs.
type fit uint8

const (
	// misfit means that the bytes cannot be such a list.
	misfit fit = iota
	// strayByte means that they are such a list, followed by one more byte.
	strayByte
	// doubtful means that they can be read so, but give host bits or a very large
	// path ID, as a list in the other encoding does when it is misread.
	doubtful
	// clean means that nothing speaks against this reading.
	clean
)

// appendNLRI appends the prefixes in b to *dst, or none if it may misread them.
//
// Routers send path IDs that they did not negotiate and leave out ones that
// they did, and collectors record them under the wrong subtype. So the
// expected encoding gives way when the list does not fit it and is clean in
// the other. One that was negotiated never gives way to a list that fits it.
func (e *Encoding) appendNLRI(dst *[]rib.NLRI, b []byte, family Family) error {
	if len(b) == 0 {
		return nil
	}
	before := len(*dst)
	addPath := e.AddPath&family != 0
	list, expected := readNLRI(*dst, b, family, addPath)
	if expected == clean && e.Proven&family != 0 || expected == doubtful && e.trusts(family, b) {
		*dst = list
		return nil
	}
	end := len(list)
	list, other := readNLRI(list, b, family, !addPath)
	switch {
	case expected >= doubtful && e.Negotiated&family != 0:
		*dst = list[:end]
	case expected != clean && other == clean,
		expected < doubtful && other == doubtful && e.Offered&family != 0:
		// The other encoding is the right one, and is expected from now on.
		*dst = append(list[:before], list[end:]...)
		e.AddPath ^= family
		e.Negotiated &^= family
		e.Proven &^= family
	case expected == strayByte && other == misfit:
		*dst = list[:end]
		return fmt.Errorf("%w: a stray byte follows them; the rest was read", ErrNLRI)
	case expected < doubtful:
		*dst = list[:before]
		return fmt.Errorf("%w: the list fits %s neither with path IDs nor without", ErrNLRI, family)
	default:
		*dst = list[:end]
	}
	if expected == misfit || other == misfit {
		e.Proven |= family
	}
	return nil
}

// trusts reports whether a doubtful list is taken as expected, without trying the
// other encoding. Nearly every path ID starts with a zero byte, so a list that
// starts with one is always tried with path IDs too.
func (e *Encoding) trusts(family Family, b []byte) bool {
	return e.Proven&family != 0 && (e.AddPath&family != 0 || b[0] != 0)
}

func readNLRI(dst []rib.NLRI, b []byte, family Family, addPath bool) ([]rib.NLRI, fit) {
	result := clean
	start := len(dst)
	defaults := 0 // default routes so far
	for len(b) > 0 {
		var id uint32
		if addPath {
			if len(b) < 5 {
				return dst, misfit
			}
			id, b = binary.BigEndian.Uint32(b), b[4:]
			// A prefix, misread as an ID, has its length in the top byte.
			if id>>24 != 0 {
				result = doubtful
			}
		} else if b[0] == 0 {
			// The zeros of a path ID read as one default route after another.
			defaults++
			if defaults > 1 {
				return dst, misfit
			}
		}
		prefix, n, hostBits := readPrefix(b, family)
		if n == 0 {
			if len(b) == 1 && len(dst) > start && defaults == 0 && !addPath {
				return dst, strayByte
			}
			return dst, misfit
		}
		if hostBits {
			result = doubtful
		}
		dst = append(dst, rib.NLRI{Prefix: prefix, PathID: id})
		b = b[n:]
	}
	return dst, result
}

// Prefix reads the length and prefix at the start of b (RFC 4271, section 4.3)
// and returns what follows them. It clears any bits beyond the length.
func Prefix(b []byte, family Family) (prefix netip.Prefix, rest []byte, err error) {
	prefix, n, _ := readPrefix(b, family)
	if n == 0 {
		return prefix, nil, fmt.Errorf("%w: the %s prefix is too long or cut short", ErrNLRI, family)
	}
	return prefix, b[n:], nil
}

// readPrefix returns the number of bytes that it read, or 0 for a bad prefix.
func readPrefix(b []byte, family Family) (prefix netip.Prefix, n int, hostBits bool) {
	if len(b) == 0 {
		return prefix, 0, false
	}
	bits := int(b[0])
	size := (bits + 7) / 8
	if bits > family.bits() || size >= len(b) {
		return prefix, 0, false
	}
	if family == IPv4 {
		var word uint32
		for i, c := range b[1 : 1+size] {
			word |= uint32(c) << (24 - 8*i)
		}
		var addr [4]byte
		host := word & (1<<(32-bits) - 1)
		binary.BigEndian.PutUint32(addr[:], word^host)
		return netip.PrefixFrom(netip.AddrFrom4(addr), bits), 1 + size, host != 0
	}
	var addr [16]byte
	copy(addr[:], b[1:1+size])
	if bits%8 != 0 {
		host := addr[size-1] & (0xff >> (bits % 8))
		addr[size-1] ^= host
		hostBits = host != 0
	}
	return netip.PrefixFrom(netip.AddrFrom16(addr), bits), 1 + size, hostBits
}

// HasPathIDs reports whether any route of u has a path ID other than 0.
func HasPathIDs(u *rib.Update) bool {
	hasID := func(route rib.NLRI) bool { return route.PathID != 0 }
	return slices.ContainsFunc(u.Announced, hasID) || slices.ContainsFunc(u.Withdrawn, hasID)
}
