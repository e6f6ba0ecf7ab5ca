package history

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// maxOtherOrigins bounds the origins that are remembered for a prefix besides its usual one.
const maxOtherOrigins = 255

// The list of prefixes doubles up to this length. Growing by append would copy a first table five times over.
const doubledPrefixes = 1 << 19

// Origin is an AS that has originated a prefix.
type Origin struct {
	AS rib.ASN
	Entry
}

// Prefix is the history of one prefix.
type Prefix struct {
	// Usual is kept here so that the common case needs no look-up. Its AS is 0
	// if the prefix has had no origin.
	Usual Origin
	// Changed is when a peer last announced or withdrew it, other than in a table.
	Changed clock.Time
	// ChangedBy is that peer.
	ChangedBy rib.PeerID
	// ForeignSpecifics counts the more-specifics that other ASes normally originate.
	ForeignSpecifics uint8
	// Announced is false for a prefix that was only ever withdrawn.
	Announced bool
	// Predates is set if it was withdrawn before it was seen announced, which
	// shows that it is older than the data.
	Predates bool
	// Flooded is set once it has been part of a flood of more-specifics.
	Flooded bool
	// Sampled is set once a peer has added it outside a table.
	Sampled bool
	// Withdrawn is set if the latest change was a withdrawal that a peer sent.
	Withdrawn bool

	// pinned is set while the prefix has a history. The tables then keep its ID.
	pinned bool
}

// Origins remembers who originates each prefix.
type Origins struct {
	clock  *clock.Clock
	tables *rib.Tables
	// prefixes is indexed by prefix ID.
	prefixes []Prefix
	// others has the origins besides the usual one.
	others map[rib.PrefixID][]Origin
	// index has each prefix with an origin. It is nil until [Origins.indexed] is called.
	index *bart.Table[rib.PrefixID]
	// changed has an element for each prefix at [History.MarkSaved]. Callers write
	// through the pointers that they are given, so handing one out sets it.
	changed []bool
}

// indexed returns the index. After a checkpoint it is built only if a check needs it.
func (o *Origins) indexed() *bart.Table[rib.PrefixID] {
	if o.index == nil {
		o.index = new(bart.Table[rib.PrefixID])
		for id := range o.prefixes {
			if p := &o.prefixes[id]; p.pinned && p.Usual.AS != 0 {
				o.index.Insert(o.tables.Prefix(rib.PrefixID(id)), rib.PrefixID(id))
			}
		}
	}
	return o.index
}

func (o *Origins) extendTo(id rib.PrefixID) {
	if missing := int(id) + 1 - len(o.prefixes); missing > 0 {
		if int(id) >= cap(o.prefixes) && len(o.prefixes) < doubledPrefixes {
			o.prefixes = append(make([]Prefix, 0, 2*id), o.prefixes...)
		}
		o.prefixes = append(o.prefixes, make([]Prefix, missing)...)
	}
}

// Track returns the history of a prefix, and starts one if there is none. The
// pointer is valid until the next call.
func (o *Origins) Track(id rib.PrefixID) *Prefix {
	o.extendTo(id)
	p := o.Prefix(id)
	if !p.pinned {
		o.tables.PinPrefix(id)
		p.pinned = true
		p.Usual.Seen = o.clock.Now
	}
	return p
}

// InRange reports whether id may be given to the methods that follow.
func (o *Origins) InRange(id rib.PrefixID) bool { return int(id) < len(o.prefixes) }

// Prefix returns the history of a prefix. It is valid until the next [Origins.Track].
func (o *Origins) Prefix(id rib.PrefixID) *Prefix {
	if int(id) < len(o.changed) {
		o.changed[id] = true
	}
	return &o.prefixes[id]
}

// Get returns the entry of an AS as origin of a prefix, or nil. It is valid
// until the next [Origins.Track] or [Origins.Record].
func (o *Origins) Get(id rib.PrefixID, as rib.ASN) *Origin {
	return o.find(id, func(origin *Origin) bool { return origin.AS == as })
}

// OtherThan returns an origin of the prefix other than as, or nil. It prefers
// one that is believed. A disputed one counts only while a peer has its route.
func (o *Origins) OtherThan(id rib.PrefixID, as rib.ASN) *Origin {
	believed := o.find(id, func(origin *Origin) bool { return origin.AS != as && origin.Trust.Believed() })
	if believed != nil {
		return believed
	}
	return o.find(id, func(origin *Origin) bool {
		return origin.AS != as && origin.Trust == Disputed && o.Announces(id, origin.AS)
	})
}

func (o *Origins) find(id rib.PrefixID, match func(*Origin) bool) *Origin {
	usual := &o.Prefix(id).Usual
	if usual.AS == 0 {
		return nil
	}
	if match(usual) {
		return usual
	}
	others := o.others[id]
	for i := range others {
		if match(&others[i]) {
			return &others[i]
		}
	}
	return nil
}

// Record notes that an AS originates a prefix. since counts only if it is the first time.
func (o *Origins) Record(id rib.PrefixID, prefix netip.Prefix, as rib.ASN, trust Trust, since clock.Time) {
	usual := &o.Prefix(id).Usual
	if usual.AS == 0 {
		*usual = Origin{as, Entry{Since: since, Seen: o.clock.Now, Trust: trust}}
		if o.index != nil {
			o.index.Insert(prefix, id)
		}
		return
	}
	origin := o.Get(id, as)
	if origin == nil {
		origin = o.addOther(id, Origin{as, Entry{Since: since}})
	}
	origin.Seen, origin.Trust = o.clock.Now, trust
	if trust == Accepted && !usual.Trust.Believed() {
		*usual, *origin = *origin, *usual
	}
}

func (o *Origins) addOther(id rib.PrefixID, origin Origin) *Origin {
	others := o.others[id]
	if len(others) == maxOtherOrigins {
		others = slices.Delete(others, 0, 1)
	}
	others = append(others, origin)
	o.others[id] = others
	return &others[len(others)-1]
}

// Announces reports whether some peer now has a route to the prefix from origin.
func (o *Origins) Announces(id rib.PrefixID, origin rib.ASN) bool {
	var buf [16]rib.ASN
	for _, route := range o.tables.RoutesTo(id) {
		if _, as := aspath.LastLink(aspath.Held(o.tables, route.Attrs, buf[:])); as == origin {
			return true
		}
	}
	return false
}

// AppendCovering appends the less specific prefixes that contain p and have an
// origin, the longest first.
func (o *Origins) AppendCovering(ids []rib.PrefixID, p netip.Prefix) []rib.PrefixID {
	for {
		parent, _ := p.Addr().Prefix(p.Bits() - 1) // A length of -1 gives no prefix, which nothing covers.
		covering, id, found := o.indexed().LookupPrefixLPM(parent)
		if !found {
			return ids
		}
		ids = append(ids, id)
		p = covering
	}
}

// Overlapping yields the prefixes with an origin that contain p or lie within it. It may yield p twice.
func (o *Origins) Overlapping(p netip.Prefix) iter.Seq[rib.PrefixID] {
	return func(yield func(rib.PrefixID) bool) {
		for _, prefixes := range [...]iter.Seq2[netip.Prefix, rib.PrefixID]{o.indexed().Supernets(p), o.indexed().Subnets(p)} {
			for _, id := range prefixes {
				if !yield(id) {
					return
				}
			}
		}
	}
}

// Believes reports whether an AS is an origin of a prefix that no incident speaks against.
func (o *Origins) Believes(id rib.PrefixID, as rib.ASN) bool {
	origin := o.Get(id, as)
	return origin != nil && origin.Trust.Believed()
}

// Overlaps reports whether a prefix with an origin contains p or lies within it.
func (o *Origins) Overlaps(p netip.Prefix) bool { return o.indexed().OverlapsPrefix(p) }

// CountInFamily returns how many prefixes of the address family of p have an origin.
func (o *Origins) CountInFamily(p netip.Prefix) int {
	if p.Addr().Is4() {
		return o.indexed().Size4()
	}
	return o.indexed().Size6()
}
