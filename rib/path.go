package rib

import (
	"iter"
	"slices"
	"strconv"
)

// ASN is an autonomous system number.
type ASN = uint32

// SegmentType is the type of an AS_PATH segment, with its wire value.
type SegmentType uint8

// The segment types of RFC 4271 and RFC 5065.
const (
	Set SegmentType = iota + 1
	Sequence
	ConfedSequence
	ConfedSet
)

const (
	segmentTypeShift = 24
	segmentLenMask   = 1<<segmentTypeShift - 1
)

// Path is an AS path, neighbour first. The zero value is the empty path, and
// Path{ASNs: asns} is a single AS_SEQUENCE. A copy shares its memory with the
// original; use [Path.Clone] to keep one.
type Path struct {
	// ASNs lists the members of all segments in order, prepends included.
	ASNs []ASN
	// segments holds a type and a length for each segment. It is empty while
	// the path is one plain sequence, as nearly all are.
	segments []uint32
}

// Reset empties the path and keeps its memory.
func (p *Path) Reset() {
	p.ASNs, p.segments = p.ASNs[:0], p.segments[:0]
}

// Append adds a segment at the origin's end. Adjacent sequences become one.
func (p *Path) Append(t SegmentType, asns ...ASN) {
	p.ASNs = append(p.ASNs, asns...)
	p.CloseSegment(t, len(asns))
}

// CloseSegment declares that the last n ASNs, which the caller has just
// appended to p.ASNs, form a segment. It lets a decoder avoid a copy.
func (p *Path) CloseSegment(t SegmentType, n int) {
	if t == Sequence && (n == 0 || len(p.segments) == 0) {
		return
	}
	if before := len(p.ASNs) - n; len(p.segments) == 0 && before > 0 {
		p.segments = append(p.segments, uint32(Sequence)<<segmentTypeShift|uint32(before))
	}
	if last := len(p.segments) - 1; t == Sequence && SegmentType(p.segments[last]>>segmentTypeShift) == Sequence {
		p.segments[last] += uint32(n)
		return
	}
	p.segments = append(p.segments, uint32(t)<<segmentTypeShift|uint32(n))
}

// Segments yields each segment's type and members, neighbour first.
func (p Path) Segments() iter.Seq2[SegmentType, []ASN] {
	return func(yield func(SegmentType, []ASN) bool) {
		if len(p.segments) == 0 {
			if len(p.ASNs) > 0 {
				yield(Sequence, p.ASNs)
			}
			return
		}
		rest := p.ASNs
		for _, s := range p.segments {
			n := s & segmentLenMask
			if !yield(SegmentType(s>>segmentTypeShift), rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// Plain reports whether the path has neither sets nor confederation segments,
// so that ASNs says all there is to say.
func (p Path) Plain() bool { return len(p.segments) == 0 }

// HasSet reports whether the path holds an AS_SET or an AS_CONFED_SET.
func (p Path) HasSet() bool {
	for _, s := range p.segments {
		if t := SegmentType(s >> segmentTypeShift); t == Set || t == ConfedSet {
			return true
		}
	}
	return false
}

// Origin returns the last AS of a path that ends in an AS_SEQUENCE. For any
// other path, the empty one included, ok is false.
func (p Path) Origin() (origin ASN, ok bool) {
	if len(p.ASNs) == 0 {
		return 0, false
	}
	if n := len(p.segments); n > 0 && SegmentType(p.segments[n-1]>>segmentTypeShift) != Sequence {
		return 0, false
	}
	return p.ASNs[len(p.ASNs)-1], true
}

// AppendHops appends the ASes of the path's AS_SEQUENCE segments to dst,
// neighbour first, with prepends collapsed.
func (p Path) AppendHops(dst []ASN) []ASN {
	start := len(dst)
	if p.Plain() {
		return appendDistinct(dst, start, p.ASNs)
	}
	for t, asns := range p.Segments() {
		if t == Sequence {
			dst = appendDistinct(dst, start, asns)
		}
	}
	return dst
}

// appendDistinct leaves out each AS that repeats the one before it in dst[start:].
func appendDistinct(dst []ASN, start int, asns []ASN) []ASN {
	for _, as := range asns {
		if len(dst) == start || dst[len(dst)-1] != as {
			dst = append(dst, as)
		}
	}
	return dst
}

// DropFirst removes the first AS of a path that begins with an AS_SEQUENCE, in
// place. It leaves any other path as it is.
func (p *Path) DropFirst() {
	if len(p.ASNs) == 0 {
		return
	}
	if len(p.segments) > 0 {
		if SegmentType(p.segments[0]>>segmentTypeShift) != Sequence {
			return
		}
		p.segments[0]--
		if p.segments[0]&segmentLenMask == 0 {
			p.segments = slices.Delete(p.segments, 0, 1)
		}
	}
	p.ASNs = slices.Delete(p.ASNs, 0, 1)
}

// Clone returns a path that shares no memory with p.
func (p Path) Clone() Path {
	return Path{ASNs: slices.Clone(p.ASNs), segments: slices.Clone(p.segments)}
}

// Equal reports whether both paths have the same segments.
func (p Path) Equal(q Path) bool {
	return slices.Equal(p.ASNs, q.ASNs) && slices.Equal(p.segments, q.segments)
}

// notation gives the opening, separator and closing of each segment type.
var notation = [...][3]string{
	Set:            {"{", ",", "}"},
	Sequence:       {"", " ", ""},
	ConfedSequence: {"(", " ", ")"},
	ConfedSet:      {"[", ",", "]"},
}

// AppendTo appends the text that [Path.String] returns.
func (p Path) AppendTo(b []byte) []byte {
	start := len(b)
	for t, asns := range p.Segments() {
		if len(b) > start {
			b = append(b, ' ')
		}
		b = append(b, notation[t][0]...)
		for i, as := range asns {
			if i > 0 {
				b = append(b, notation[t][1][0])
			}
			b = strconv.AppendUint(b, uint64(as), 10)
		}
		b = append(b, notation[t][2]...)
	}
	return b
}

// String writes a set as {1,2}, a confederation sequence as (1 2) and a
// confederation set as [1,2].
func (p Path) String() string { return string(p.AppendTo(nil)) }
