package mrtwrite

import (
	"encoding/binary"
	"slices"

	"github.com/leakscope/leakscope/internal/wire/attrcode"
	"github.com/leakscope/leakscope/rib"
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
	b = append(appendAttrHeader(b, attrcode.WellKnown, attrcode.Origin, 1), byte(a.Origin))
	b = appendPath(b, a.Path)
	if !multiprotocol && a.NextHop.IsValid() {
		b = append(appendAttrHeader(b, attrcode.WellKnown, attrcode.NextHop, 4), a.NextHop.AsSlice()...)
	}
	if a.Has(rib.HasMED) {
		b = appendWords(b, attrcode.Optional, attrcode.MED, a.MED)
	}
	if a.Has(rib.HasLocalPref) {
		b = appendWords(b, attrcode.WellKnown, attrcode.LocalPref, a.LocalPref)
	}
	if a.Has(rib.HasAtomicAggregate) {
		b = appendAttrHeader(b, attrcode.WellKnown, attrcode.AtomicAggregate, 0)
	}
	if a.Has(rib.HasAggregator) {
		b = appendWords(b, attrcode.OptionalTransitive, attrcode.Aggregator, a.AggregatorAS, be.Uint32(a.AggregatorAddr[:]))
	}
	b = appendWords(b, attrcode.OptionalTransitive, attrcode.Communities, a.Communities...)
	b = appendWords(b, attrcode.OptionalTransitive, attrcode.Extended, a.Extended...)
	b = appendWords(b, attrcode.OptionalTransitive, attrcode.Large, a.Large...)
	if a.Has(rib.HasOTC) {
		b = appendWords(b, attrcode.OptionalTransitive, attrcode.OTC, a.OTC)
	}
	return b
}

func appendAttrHeader(b []byte, flags, code byte, length int) []byte {
	if length > 0xff {
		return be.AppendUint16(append(b, flags|attrcode.ExtendedLength, code), uint16(length))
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
	b = appendAttrHeader(b, attrcode.WellKnown, attrcode.ASPath, length)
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
