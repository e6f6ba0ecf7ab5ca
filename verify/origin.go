package verify

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// Origin reports the origin validation state of a route (RFC 6811, section 2).
// An origin of 0 stands for NONE. It is safe for concurrent use.
func Origin(snap *rpki.Snapshot, prefix netip.Prefix, origin rib.ASN) (OriginState, OriginReason) {
	if !snap.HasVRPs() {
		return Unchecked, NoReason
	}
	switch c := snap.Coverage(prefix, origin); {
	case c == 0:
		return NotFound, NoReason
	case c&rpki.Matched != 0:
		return Valid, NoReason
	case c&rpki.TooLong != 0:
		return Invalid, TooLong
	case c == rpki.AS0:
		return Invalid, AS0
	default:
		return Invalid, WrongOrigin
	}
}

// listed checks a route against its origin's Signed Prefix Lists
// (draft-ietf-sidrops-spl-verification-03).
func listed(snap *rpki.Snapshot, prefix netip.Prefix, origin rib.ASN, hasSet bool) (OriginState, OriginReason) {
	if !snap.HasPrefixLists() {
		return Unchecked, NoReason
	}
	if hasSet {
		return Invalid, OriginInSet
	}
	prefixes, published := snap.Prefixes(origin)
	if !published {
		return NotFound, NoReason
	}
	if _, found := slices.BinarySearchFunc(prefixes, prefix, netip.Prefix.Compare); found {
		return Valid, NoReason
	}
	return Invalid, NotListed
}

// originOf returns the origin by RFC 6811, section 2, or 0 for NONE. own is the
// AS that originated a route whose path names none.
func originOf(path rib.Path, own rib.ASN) rib.ASN {
	if origin, ok := path.Origin(); ok {
		return origin
	}
	if t, _ := finalSegment(path); t == rib.Set {
		return 0
	}
	return own
}

// aggregatorOrigin returns the origin by draft-ietf-sidr-pfx-validate-05,
// sections 2 and 4, given the one by RFC 6811.
func aggregatorOrigin(attrs *rib.Attrs, origin rib.ASN) rib.ASN {
	if attrs.Has(rib.HasAggregator) {
		return attrs.AggregatorAS
	}
	if t, members := finalSegment(attrs.Path); t == rib.Set && len(members) == 1 {
		return members[0]
	}
	return origin
}

func finalSegment(path rib.Path) (last rib.SegmentType, members []rib.ASN) {
	for t, asns := range path.Segments() {
		last, members = t, asns
	}
	return last, members
}

// routerState reads the origin validation state community. Of several, the
// numerically greatest counts, and unknown values do not (RFC 8097, section 2).
func routerState(extended []uint32) OriginState {
	const typeAndSubtype = 0x4300
	states := [...]OriginState{Valid, NotFound, Invalid} // by their value on the wire
	greatest := -1
	for ; len(extended) >= 2; extended = extended[2:] {
		value := int(uint8(extended[1]))
		if extended[0]>>16 == typeAndSubtype && value < len(states) {
			greatest = max(greatest, value)
		}
	}
	if greatest < 0 {
		return Unchecked
	}
	return states[greatest]
}
