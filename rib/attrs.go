package rib

import (
	"net/netip"
	"slices"
)

// Origin is the value of the ORIGIN attribute.
type Origin uint8

// The origins of RFC 4271, section 4.3.
const (
	IGP Origin = iota
	EGP
	Incomplete
)

// String returns IGP, EGP or INCOMPLETE.
func (o Origin) String() string {
	switch o {
	case IGP:
		return "IGP"
	case EGP:
		return "EGP"
	default:
		return "INCOMPLETE"
	}
}

// Present says which optional attributes a route has. It tells a MED of 0, for
// example, from no MED.
type Present uint8

// The members of [Present].
const (
	HasMED Present = 1 << iota
	HasLocalPref
	HasAtomicAggregate
	HasAggregator
	HasOTC
)

// Attrs are the path attributes of a route. A copy shares its slices with the
// original; use [Attrs.Clone] to keep one.
type Attrs struct {
	// Path has AS4_PATH already merged in (RFC 6793).
	Path    Path
	NextHop netip.Addr
	Origin  Origin
	Present Present

	MED            uint32
	LocalPref      uint32
	AggregatorAS   ASN
	AggregatorAddr [4]byte
	// OTC is the Only to Customer attribute (RFC 9234).
	OTC ASN

	// Communities has one word for each community (RFC 1997), Extended two
	// (RFC 4360) and Large three (RFC 8092), in wire order.
	Communities []uint32
	Extended    []uint32
	Large       []uint32
}

// Has reports whether the attribute is present.
func (a *Attrs) Has(attr Present) bool { return a.Present&attr != 0 }

// IsBlackhole reports whether a route to prefix carries the BLACKHOLE community of RFC 7999.
// Many networks use their own AS with the same 666, but others give that another
// meaning, so it counts only on a prefix too long to be a normal route.
func (a *Attrs) IsBlackhole(prefix netip.Prefix) bool {
	const wellKnown, customary = 65535<<16 | 666, 666
	tooLong := prefix.Bits() > 48 || prefix.Addr().Is4() && prefix.Bits() > 24
	return slices.ContainsFunc(a.Communities, func(community uint32) bool {
		return community == wellKnown || tooLong && community&0xffff == customary
	})
}

// Reset clears the attributes and keeps their memory.
func (a *Attrs) Reset() {
	// Field by field, since a copy of the whole is several times slower.
	a.Path.Reset()
	a.NextHop, a.Origin, a.Present = netip.Addr{}, IGP, 0
	a.MED, a.LocalPref, a.AggregatorAS, a.AggregatorAddr, a.OTC = 0, 0, 0, [4]byte{}, 0
	a.Communities, a.Extended, a.Large = a.Communities[:0], a.Extended[:0], a.Large[:0]
}

// Clone returns attributes that share no memory with a.
func (a *Attrs) Clone() Attrs {
	c := *a
	c.Path = a.Path.Clone()
	c.Communities = slices.Clone(a.Communities)
	c.Extended = slices.Clone(a.Extended)
	c.Large = slices.Clone(a.Large)
	return c
}
