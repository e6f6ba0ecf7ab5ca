package audit

import (
	"cmp"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

// shortestBlock is the shortest prefix that anyone holds. Shorter ones are parts of a default route.
const shortestBlock = 8

// The longest prefixes that networks accept from each other. Longer ones are
// usually blackhole routes, even if their community was stripped on the way.
const (
	longestIPv4 = 24
	longestIPv6 = 48
)

// Announcement says that an AS originated a prefix at some time.
type Announcement struct {
	Prefix netip.Prefix `json:"prefix"`
	Origin rib.ASN      `json:"origin_as"`
	Peers  int          `json:"peers"`
	// Blackhole says that every route for it was a blackhole route, by [rib.Attrs.IsBlackhole].
	Blackhole bool `json:"blackhole"`
	// Disputed says that it was seen only in a suspected hijack or, with Leaked, a leak.
	Disputed bool `json:"disputed"`
	Leaked   bool `json:"-"`
}

// Objection says why no new ROA should name the announcement, or is empty if one may.
func (a Announcement) Objection() string {
	switch {
	case a.Blackhole:
		return "blackhole route"
	case a.Leaked:
		return "seen only in a suspected leak"
	case a.Disputed:
		return "part of a suspected hijack"
	case a.Prefix.Bits() < shortestBlock:
		return "default route"
	case a.Prefix.Addr().Is4() && a.Prefix.Bits() > longestIPv4, a.Prefix.Bits() > longestIPv6:
		return "as specific as a blackhole route"
	}
	return ""
}

// Compare orders announcements by prefix and then by origin.
func Compare(a, b Announcement) int {
	return cmp.Or(comparePrefixes(a.Prefix, b.Prefix), cmp.Compare(a.Origin, b.Origin))
}

// comparePrefixes orders by address, so a prefix is followed by all that it covers.
func comparePrefixes(a, b netip.Prefix) int {
	if c := a.Addr().Compare(b.Addr()); c != 0 {
		return c
	}
	return cmp.Compare(a.Bits(), b.Bits())
}

// Covers reports whether inner equals outer or is more specific than it.
func Covers(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}
