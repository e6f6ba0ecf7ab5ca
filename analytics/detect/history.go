package detect

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// probation is how long something that came with a table may still turn out to
// be news, because another peer announces it.
const probation = 5 * minute

// trust is how far an origin or a link is believed.
type trust uint8

const (
	accepted trust = iota
	// provisional turns into accepted when probation is over.
	provisional
	// disputed belongs to an open episode, and lapsed to one that has ended.
	disputed
	lapsed
	trustCount
)

// memory is what history holds of one fact.
type memory struct {
	since, seen instant
	trust       trust
}

func (m memory) normal(now instant) bool {
	return m.trust == accepted || m.trust == provisional && now-m.since >= probation
}

// claim is an AS's part as origin of a prefix.
type claim struct {
	as rib.ASN
	memory
}

// prefixState is the history of a prefix. It holds the usual origin, so that
// the common case needs no look-up; any others are in Detector.rivals.
type prefixState struct {
	claim
	// tenants counts the more-specifics that other ASes normally originate.
	tenants uint8
	pinned  bool
	// announced is false for a prefix that was only ever withdrawn.
	announced bool
	// predates is set if a withdrawal showed that it is older than the data.
	predates bool
	// withdrawn is set if the latest change was a peer's own withdrawal.
	withdrawn bool
}

// prefixState returns a pointer that is valid until the next call.
func (d *Detector) prefixState(id rib.PrefixID) *prefixState {
	if missing := int(id) + 1 - len(d.prefixes); missing > 0 {
		d.prefixes = append(d.prefixes, make([]prefixState, missing)...)
	}
	st := &d.prefixes[id]
	if !st.pinned {
		d.tables.PinPrefix(id)
		st.pinned, st.seen = true, d.now
	}
	return st
}

func (d *Detector) noteWithdrawal(c *Change) {
	// A router withdraws from its later views whatever its policy rejects, which
	// says nothing of the past.
	if c.PrefixID == 0 || c.Old.Attrs == 0 && c.Session.Router {
		return
	}
	st := d.prefixState(c.PrefixID)
	st.withdrawn = !c.Flushed
	st.predates = st.predates || !st.announced
}

// claimOf returns an AS's claim to a prefix, or nil. It is valid until the
// next claim is made.
func (d *Detector) claimOf(id rib.PrefixID, as rib.ASN) *claim {
	return d.findClaim(id, func(c *claim) bool { return c.as == as })
}

func (d *Detector) findClaim(id rib.PrefixID, match func(*claim) bool) *claim {
	first := &d.prefixes[id].claim
	if first.as == 0 {
		return nil
	}
	if match(first) {
		return first
	}
	rivals := d.rivals[id]
	for i := range rivals {
		if match(&rivals[i]) {
			return &rivals[i]
		}
	}
	return nil
}

// holder returns the best claim to a prefix by any AS but one, or nil. A
// disputed one counts only while it has routes.
func (d *Detector) holder(id rib.PrefixID, except rib.ASN) *claim {
	if c := d.findClaim(id, func(c *claim) bool { return c.as != except && c.trust < disputed }); c != nil {
		return c
	}
	return d.findClaim(id, func(c *claim) bool { return c.as != except && c.trust == disputed && d.announces(id, c.as) })
}

// maxRivals bounds the origins that are remembered for one prefix.
const maxRivals = 255

// setClaim records the route's origin for its prefix.
func (d *Detector) setClaim(r *route, t trust) {
	made := claim{r.path.origin, memory{since: d.now, seen: d.now, trust: t}}
	if r.arrival == inFirstDump && t == accepted {
		made.since -= min(warmUp, made.since-1) // A table holds what is established.
	}
	c := d.claimOf(r.PrefixID, made.as)
	switch rivals := d.rivals[r.PrefixID]; {
	case c != nil:
		c.seen, c.trust = d.now, t
	case r.state.as == 0:
		r.state.claim = made
		d.claimed.Insert(r.Prefix, r.PrefixID)
	default:
		if len(rivals) == maxRivals {
			rivals = slices.Delete(rivals, 0, 1)
		}
		rivals = append(rivals, made)
		d.rivals[r.PrefixID], c = rivals, &rivals[len(rivals)-1]
	}
	if c != nil && t == accepted && r.state.trust >= disputed {
		r.state.claim, *c = *c, r.state.claim
	}
}

// largestBlock is the length, for IPv4 and IPv6, below which no network's own
// space is found.
var largestBlock = [2]int{8, 16}

// coversNothing reports whether a prefix is a default route, or one of the
// halves and quarters that stand in for one.
func coversNothing(p netip.Prefix) bool { return p.Bits() < largestBlock[familyOf(p)] }

// appendCovers appends the claimed prefixes that contain p, the longest first.
func (d *Detector) appendCovers(covers []rib.PrefixID, p netip.Prefix) []rib.PrefixID {
	for {
		parent, _ := p.Addr().Prefix(p.Bits() - 1) // A length of -1 gives no prefix, which nothing covers.
		cover, id, found := d.claimed.LookupPrefixLPM(parent)
		if !found {
			return covers
		}
		covers, p = append(covers, id), cover
	}
}

// announces reports whether some peer has a route to the prefix from origin.
func (d *Detector) announces(id rib.PrefixID, origin rib.ASN) bool {
	var buf [16]rib.ASN
	for _, held := range d.tables.RoutesTo(id) {
		if _, o := lastLink(d.heldPath(held.Attrs, buf[:])); o == origin {
			return true
		}
	}
	return false
}

// tableTrust is the trust for what is odd but came as part of a table. The
// first tables define what is normal; in a later one it may be the first sight
// of an event.
func (d *Detector) tableTrust(r *route) trust {
	if r.Event == rib.Rescore || r.arrival == inFirstDump && d.now-d.first < warmUp {
		return accepted
	}
	return provisional
}
