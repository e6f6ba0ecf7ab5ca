package object

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"net/netip"
	"slices"
	"strings"
)

// Resources is a set of IP addresses and AS numbers (RFC 3779). Each of IPv4,
// IPv6 and AS numbers may instead be inherited from the issuer. The zero value
// is the empty set, and values are immutable.
type Resources struct {
	spans   [resourceKinds][]span // ascending, neither overlapping nor adjacent
	inherit [resourceKinds]bool
}

type resourceKind int

const (
	kindAS resourceKind = iota
	kindIPv4
	kindIPv6
	resourceKinds
)

func (k resourceKind) String() string { return [...]string{"AS", "IPv4", "IPv6"}[k] }

// width is the number of bits in a resource of this kind.
func (k resourceKind) width() int {
	if k == kindIPv6 {
		return 128
	}
	return 32
}

// A span is an inclusive range of addresses or AS numbers.
type span struct{ first, last uint128 }

// IsEmpty reports whether r neither lists nor inherits anything.
func (r Resources) IsEmpty() bool { return !r.hasIP() && !r.has(kindAS) }

// Inherits reports whether any kind of resource is inherited.
func (r Resources) Inherits() bool { return r.inherit != [resourceKinds]bool{} }

func (r Resources) has(k resourceKind) bool { return r.inherit[k] || len(r.spans[k]) > 0 }
func (r Resources) hasIP() bool             { return r.has(kindIPv4) || r.has(kindIPv6) }

// Len returns the number of prefixes and ranges that r lists.
func (r Resources) Len() int {
	return len(r.spans[kindAS]) + len(r.spans[kindIPv4]) + len(r.spans[kindIPv6])
}

// Within splits r into the part that the issuer holds, which is the verified
// resource set of draft-spaghetti-sidrops-rpki-validation-update, and the rest.
// What r inherits becomes what the issuer has.
func (r Resources) Within(issuer Resources) (verified, excess Resources) {
	for k := range resourceKinds {
		if r.inherit[k] {
			verified.spans[k] = issuer.spans[k]
			continue
		}
		verified.spans[k], excess.spans[k] = split(r.spans[k], issuer.spans[k])
	}
	return verified, excess
}

// split divides claimed into what is inside held and what is outside.
func split(claimed, held []span) (inside, outside []span) {
	for _, c := range claimed {
		i, _ := slices.BinarySearchFunc(held, c.first, func(h span, v uint128) int { return h.last.compare(v) })
		covered := false
		for ; !covered && i < len(held) && held[i].first.compare(c.last) <= 0; i++ {
			h := held[i]
			if c.first.compare(h.first) < 0 {
				outside = append(outside, span{c.first, h.first.previous()})
				c.first = h.first
			}
			covered = h.last.compare(c.last) >= 0
			if covered {
				inside = append(inside, c)
			} else {
				inside = append(inside, span{c.first, h.last})
				c.first = h.last.next()
			}
		}
		if !covered {
			outside = append(outside, c)
		}
	}
	return inside, outside
}

// add appends a span in any order; normalise must follow.
func (r *Resources) add(k resourceKind, s span) { r.spans[k] = append(r.spans[k], s) }

func (r *Resources) addPrefix(p netip.Prefix) {
	first := fromBytes(p.Addr().AsSlice())
	k := kindIPv6
	if p.Addr().Is4() {
		k = kindIPv4
	}
	r.add(k, span{first, first.withOnes(k.width() - p.Bits())})
}

func asResources(as uint32) (r Resources) {
	r.add(kindAS, span{uint128{lo: uint64(as)}, uint128{lo: uint64(as)}})
	return r
}

// normalise sorts the spans and joins those that touch.
func (r *Resources) normalise() {
	for k, spans := range r.spans {
		slices.SortFunc(spans, func(a, b span) int { return a.first.compare(b.first) })
		joined := spans[:0]
		for _, s := range spans {
			n := len(joined) - 1
			if n < 0 || hasGap(joined[n], s) {
				joined = append(joined, s)
			} else if s.last.compare(joined[n].last) > 0 {
				joined[n].last = s.last
			}
		}
		r.spans[k] = joined
	}
}

// hasGap reports whether b starts after a ends, with a gap between.
func hasGap(a, b span) bool { return a.last.compare(b.first) < 0 && a.last.next() != b.first }

// Strings lists the resources as people write them: AS64496, AS64496-64511,
// 192.0.2.0/24, 192.0.2.0-192.0.2.9, or "IPv4 inherit".
func (r Resources) Strings() []string {
	list := []string{}
	for k := range resourceKinds {
		if r.inherit[k] {
			list = append(list, k.String()+" inherit")
		}
		for _, s := range r.spans[k] {
			list = append(list, s.format(k))
		}
	}
	return list
}

// String joins Strings with commas.
func (r Resources) String() string { return strings.Join(r.Strings(), ", ") }

func (s span) format(k resourceKind) string {
	hostBits, isPrefix := s.hostBits()
	switch {
	case k == kindAS && s.first == s.last:
		return fmt.Sprintf("AS%d", s.first.lo)
	case k == kindAS:
		return fmt.Sprintf("AS%d-%d", s.first.lo, s.last.lo)
	case isPrefix:
		return netip.PrefixFrom(s.first.addr(k), k.width()-hostBits).String()
	}
	return s.first.addr(k).String() + "-" + s.last.addr(k).String()
}

// hostBits reports whether the span is one prefix, and how many bits vary in it.
func (s span) hostBits() (n int, isPrefix bool) {
	varying := uint128{s.first.hi ^ s.last.hi, s.first.lo ^ s.last.lo}
	n = bits.OnesCount64(varying.hi) + bits.OnesCount64(varying.lo)
	return n, varying == uint128{}.withOnes(n) && s.first.withOnes(n) == s.last
}

type uint128 struct{ hi, lo uint64 }

func fromBytes(b []byte) uint128 {
	var wide [16]byte
	copy(wide[16-len(b):], b)
	return uint128{binary.BigEndian.Uint64(wide[:8]), binary.BigEndian.Uint64(wide[8:])}
}

func (u uint128) addr(k resourceKind) netip.Addr {
	var wide [16]byte
	binary.BigEndian.PutUint64(wide[:8], u.hi)
	binary.BigEndian.PutUint64(wide[8:], u.lo)
	if k == kindIPv4 {
		return netip.AddrFrom4([4]byte(wide[12:]))
	}
	return netip.AddrFrom16(wide)
}

func (u uint128) compare(v uint128) int {
	return cmp.Or(cmp.Compare(u.hi, v.hi), cmp.Compare(u.lo, v.lo))
}

func (u uint128) next() uint128 {
	lo, carry := bits.Add64(u.lo, 1, 0)
	return uint128{u.hi + carry, lo}
}

func (u uint128) previous() uint128 {
	lo, borrow := bits.Sub64(u.lo, 1, 0)
	return uint128{u.hi - borrow, lo}
}

// withOnes sets the lowest n bits.
func (u uint128) withOnes(n int) uint128 {
	return uint128{u.hi | (1<<max(n-64, 0) - 1), u.lo | (1<<n - 1)}
}
