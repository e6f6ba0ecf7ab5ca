package aspath

import (
	"slices"
	"strconv"

	"github.com/leakscope/leakscope/rib"
)

// Trans is AS_TRANS, which replaces any four-byte AS on a session that knows
// only two-byte ones (RFC 6793).
const Trans = 23456

// IsPrivate reports whether an AS is for private use (RFC 6996).
func IsPrivate(as rib.ASN) bool { return as >= 64512 && as <= 65535 || as >= 4_200_000_000 }

// IsReserved reports whether an AS is private or for documentation (RFC 5398).
func IsReserved(as rib.ASN) bool { return as >= 64496 && as <= 65551 || IsPrivate(as) }

// Name returns an AS as people write it, such as AS64496.
func Name(as rib.ASN) string { return "AS" + strconv.FormatUint(uint64(as), 10) }

// Held returns the hops of a route in the tables, in the memory of buf.
func Held(tables *rib.Tables, id rib.AttrsID, buf []rib.ASN) []rib.ASN {
	var attrs rib.Attrs
	tables.Attrs(id, &attrs)
	return Hops(attrs.Path, buf)
}

// Hops returns the ASes that a path passes through, in the memory of buf. AS0
// is no network (RFC 7607), so the hops of 64500 64511 0 are 64500 64511.
func Hops(path rib.Path, buf []rib.ASN) []rib.ASN {
	hops := path.AppendHops(buf[:0])
	if slices.Contains(hops, 0) {
		hops = slices.Compact(slices.DeleteFunc(hops, func(as rib.ASN) bool { return as == 0 }))
	}
	return hops
}

// LastLink returns the origin and the AS next to it. Either is 0 if there is none.
//
// It sees through path poisoning: in 64500 64496 64511 64496, the origin put
// AS64511 there itself, and its neighbour is AS64500.
func LastLink(hops []rib.ASN) (neighbor, origin rib.ASN) {
	if len(hops) == 0 {
		return 0, 0
	}
	origin = hops[len(hops)-1]
	if i := slices.Index(hops, origin); i > 0 {
		neighbor = hops[i-1]
	}
	return neighbor, origin
}

// Pair is two ASes in one word, which makes a fast map key. Pairs are stored.
type Pair uint64

// PairOf returns the two ASes in the given order.
func PairOf(first, second rib.ASN) Pair { return Pair(first)<<32 | Pair(second) }

// Unordered returns the same pair whichever AS is given first.
func Unordered(a, b rib.ASN) Pair { return PairOf(min(a, b), max(a, b)) }

// First returns the first AS.
func (p Pair) First() rib.ASN { return rib.ASN(p >> 32) }

// Second returns the second AS.
func (p Pair) Second() rib.ASN { return rib.ASN(p) }
