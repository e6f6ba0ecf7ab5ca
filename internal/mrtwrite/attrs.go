package mrtwrite

import (
	"encoding/binary"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// Attribute flags (RFC 4271, section 4.3).
const (
	wellKnown          = 0x40
	optional           = 0x80
	optionalTransitive = 0xc0
	extendedLength     = 0x10
)

// Attribute type codes.
const (
	attrOrigin          = 1
	attrASPath          = 2
	attrNextHop         = 3
	attrMED             = 4
	attrLocalPref       = 5
	attrAtomicAggregate = 6
	attrAggregator      = 7
	attrCommunities     = 8
	attrReach           = 14
	attrUnreach         = 15
	attrExtended        = 16
	attrLarge           = 32
	attrOTC             = 35
)

const maxSegment = 255

var be = binary.BigEndian

// multiprotocol reports whether a route needs MP_REACH_NLRI: an IPv6 route
// does, and an IPv4 route with an IPv6 next hop (RFC 8950).
func multiprotocol(route rib.NLRI, a *rib.Attrs) bool {
	return route.Prefix.Addr().Is6() || a.NextHop.Is6()
}

// appendAttrs appends all attributes but the multiprotocol ones. NEXT_HOP is
// left out if those carry it.
func appendAttrs(b []byte, a *rib.Attrs, multiprotocol bool) []byte {
	b = append(appendAttrHeader(b, wellKnown, attrOrigin, 1), byte(a.Origin))
	b = appendPath(b, a.Path)
	if !multiprotocol && a.NextHop.IsValid() {
		b = append(appendAttrHeader(b, wellKnown, attrNextHop, 4), a.NextHop.AsSlice()...)
	}
	if a.Has(rib.HasMED) {
		b = appendWords(b, optional, attrMED, a.MED)
	}
	if a.Has(rib.HasLocalPref) {
		b = appendWords(b, wellKnown, attrLocalPref, a.LocalPref)
	}
	if a.Has(rib.HasAtomicAggregate) {
		b = appendAttrHeader(b, wellKnown, attrAtomicAggregate, 0)
	}
	if a.Has(rib.HasAggregator) {
		b = appendWords(b, optionalTransitive, attrAggregator, a.AggregatorAS, be.Uint32(a.AggregatorAddr[:]))
	}
	b = appendWords(b, optionalTransitive, attrCommunities, a.Communities...)
	b = appendWords(b, optionalTransitive, attrExtended, a.Extended...)
	b = appendWords(b, optionalTransitive, attrLarge, a.Large...)
	if a.Has(rib.HasOTC) {
		b = appendWords(b, optionalTransitive, attrOTC, a.OTC)
	}
	return b
}

func appendAttrHeader(b []byte, flags, code byte, length int) []byte {
	if length > 0xff {
		return be.AppendUint16(append(b, flags|extendedLength, code), uint16(length))
	}
	return append(b, flags, code, byte(length))
}

// appendWords appends an attribute of four-byte words, unless there are none.
func appendWords(b []byte, flags, code byte, words ...uint32) []byte {
	if len(words) == 0 {
		return b
	}
	b = appendAttrHeader(b, flags, code, 4*len(words))
	for _, word := range words {
		b = be.AppendUint32(b, word)
	}
	return b
}

func appendPath(b []byte, p rib.Path) []byte {
	length := 4 * len(p.ASNs)
	for _, asns := range p.Segments() {
		length += 2 * ((len(asns) + maxSegment - 1) / maxSegment)
	}
	b = appendAttrHeader(b, wellKnown, attrASPath, length)
	for t, asns := range p.Segments() {
		for segment := range slices.Chunk(asns, maxSegment) {
			b = append(b, byte(t), byte(len(segment)))
			for _, as := range segment {
				b = be.AppendUint32(b, as)
			}
		}
	}
	return b
}

// appendNextHop appends the length and address of a multiprotocol next hop.
func appendNextHop(b []byte, a *rib.Attrs) []byte {
	addr := a.NextHop.As16()
	return append(append(b, byte(len(addr))), addr[:]...)
}

func appendNLRI(b []byte, routes []rib.NLRI, addPath bool) []byte {
	for _, route := range routes {
		if addPath {
			b = be.AppendUint32(b, route.PathID)
		}
		bits := route.Prefix.Bits()
		b = append(append(b, byte(bits)), route.Prefix.Addr().AsSlice()[:(bits+7)/8]...)
	}
	return b
}

func hasPathID(route rib.NLRI) bool { return route.PathID != 0 }
