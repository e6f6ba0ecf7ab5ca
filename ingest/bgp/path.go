package bgp

import (
	"encoding/binary"
	"fmt"

	"github.com/leakscope/leakscope/rib"
)

// asTrans replaces each four-byte AS number on a two-byte session.
const asTrans = 23456

// readPath appends the segments of an AS_PATH or AS4_PATH attribute to p.
func readPath(p *rib.Path, b []byte, as4 bool) error {
	width := 2
	if as4 {
		width = 4
	}
	for len(b) > 0 {
		if len(b) < 2 || 2+int(b[1])*width > len(b) {
			return fmt.Errorf("%w: a segment claims more bytes than the attribute has", ErrPath)
		}
		t, n := rib.SegmentType(b[0]), int(b[1])
		if t < rib.Set || t > rib.ConfedSet {
			return fmt.Errorf("%w: segment type %d is unknown", ErrPath, t)
		}
		members := b[2 : 2+n*width]
		if as4 {
			p.ASNs = appendWords(p.ASNs, members, 4)
		} else {
			for ; len(members) >= 2; members = members[2:] {
				p.ASNs = append(p.ASNs, rib.ASN(binary.BigEndian.Uint16(members)))
			}
		}
		p.CloseSegment(t, n)
		b = b[2+n*width:]
	}
	return nil
}

// mergeAS4 restores the four-byte AS numbers of a route that came over a
// two-byte session (RFC 6793, section 4.2.3).
func (d *Decoder) mergeAS4(a *rib.Attrs, found *attrSet) {
	if len(found.as4Aggregator) == 8 && a.Has(rib.HasAggregator) {
		if a.AggregatorAS != asTrans {
			// An old speaker aggregated later, so the AS4 attributes are stale.
			return
		}
		storeAggregator(found.as4Aggregator, a)
	}
	if len(found.as4Path) == 0 {
		return
	}
	d.as4Path.Reset()
	if readPath(&d.as4Path, found.as4Path, true) != nil {
		return // Section 6: a malformed AS4_PATH is discarded.
	}
	surplus := pathLength(a.Path) - pathLength(d.as4Path)
	if surplus < 0 {
		return
	}
	d.merged.Reset()
	appendLeading(&d.merged, a.Path, surplus)
	for t, asns := range d.as4Path.Segments() {
		if !confederation(t) {
			d.merged.Append(t, asns...)
		}
	}
	a.Path, d.merged = d.merged, a.Path
}

// appendLeading appends the first n hops of p to dst, with the confederation
// segments that lead or adjoin them.
func appendLeading(dst *rib.Path, p rib.Path, n int) {
	for t, asns := range p.Segments() {
		switch {
		case confederation(t):
		case n == 0:
			return
		case t == rib.Set:
			n--
		case len(asns) > n:
			dst.Append(t, asns[:n]...)
			return
		default:
			n -= len(asns)
		}
		dst.Append(t, asns...)
	}
}

// pathLength counts as route selection does: a set is one hop, and a
// confederation segment none.
func pathLength(p rib.Path) int {
	n := 0
	for t, asns := range p.Segments() {
		switch t {
		case rib.Sequence:
			n += len(asns)
		case rib.Set:
			n++
		}
	}
	return n
}

func confederation(t rib.SegmentType) bool { return t == rib.ConfedSequence || t == rib.ConfedSet }
