package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
)

// A flood is a leak of internal more-specifics. Each path is clean, so only their number shows it:
//
//	until 13:00  10.0.0.0/16 via 64501 64500 64496
//	13:00        10.0.0.0/24, 10.0.1.0/24 and hundreds more, on the same path
//
// The suspect is the AS nearest the origins through which nearly all of them come.

const (
	floodPrefixes = 200
	// floodPercent of a flood's prefixes must come through its suspect.
	floodPercent = 85
	// A covering route that changed within coveringQuiet may have changed together with its more-specifics.
	coveringQuiet = 2 * clock.Minute
)

// checkFlood returns the flooded prefix that a route on a clean path belongs to, or nil.
func (ck *checker) checkFlood(r *route) *affectedPrefix {
	for p := range ck.tracker.byPrefix.all(r.PrefixID) {
		o := p.observation
		if o.flood && slices.Contains(r.path.hops, o.Suspect) && (p.routes > 0 || !ck.tracker.floods.onPathBefore(r, o)) {
			return p
		}
	}
	if r.past.Announced || r.past.Predates || r.arrival == peers.InFirstDump || r.Event == rib.Rescore {
		return nil
	}
	a, isMoreSpecific := ck.newMoreSpecific(r)
	if !isMoreSpecific {
		return nil
	}
	hops := r.path.hops
	for i, as := range slices.Backward(hops) {
		if i < r.path.firstTransit && i < len(hops)-1 {
			break
		}
		s := ck.tracker.floods.arrive(as, a)
		if n := len(s.arrivals); !s.active() && n >= max(floodPrefixes, s.examined+s.examined/10, r.transferred/2) {
			s.examined = n
			ck.startFlood(r, ck.floodSuspect(s, as))
		}
	}
	// The provider of a flooding network has a flood of its own only if there is more to it.
	for _, as := range hops {
		if s := ck.tracker.floods[as]; s.active() && s.observation.accepts(&candidate{}) {
			return ck.addFlooded(r, s.observation, a)
		}
	}
	return nil
}

// onPathBefore reports whether an AS nearer the peer than the suspect of o has a flood too.
func (floods surges) onPathBefore(r *route, o *openObservation) bool {
	before := r.path.hops[:slices.Index(r.path.hops, o.Suspect)]
	return slices.ContainsFunc(before, func(as rib.ASN) bool { return floods[as].active() })
}

// newMoreSpecific reports whether a prefix that was never seen lies within an older one of an AS on its path.
func (ck *checker) newMoreSpecific(r *route) (a arrival, found bool) {
	var buf [8]rib.PrefixID
	for _, id := range ck.history.Origins.AppendCovering(buf[:0], r.Prefix) {
		covering := ck.history.Origins.Prefix(id)
		if ck.clock.Since(covering.Usual.Since) >= coveringQuiet && slices.Contains(r.path.hops, covering.Usual.AS) {
			return arrival{prefix: r.PrefixID, at: ck.clock.Now, coveringChanged: ck.clock.Since(covering.Changed) < coveringQuiet}, true
		}
	}
	return a, false
}

// floodSuspect returns the AS through which floodPercent of the arrivals at an AS
// reach every peer, or 0 if there is none. Of several, it takes the one nearest the origins.
func (ck *checker) floodSuspect(s *surge, through rib.ASN) (suspect rib.ASN) {
	prefixes, depths := map[rib.ASN]int{}, map[rib.ASN]int{}
	var shared, hops []rib.ASN
	for _, a := range s.arrivals {
		routes := 0
		for _, held := range ck.tables.RoutesTo(a.prefix) {
			hops = aspath.Held(ck.tables, held.Attrs, hops)
			routes++
			if routes == 1 {
				shared = append(shared[:0], hops...)
			}
			shared = slices.DeleteFunc(shared, func(as rib.ASN) bool { return !slices.Contains(hops, as) })
		}
		if routes == 0 {
			continue
		}
		for i, as := range shared {
			prefixes[as]++
			depths[as] += len(shared) - i
		}
	}
	for as, n := range prefixes {
		nearer := suspect == 0 || depths[as]*prefixes[suspect] < depths[suspect]*n || depths[as]*prefixes[suspect] == depths[suspect]*n && as < suspect
		if 100*n >= floodPercent*len(s.arrivals) && nearer {
			suspect = as
		}
	}
	return suspect
}

// startFlood opens the flood of an AS, which may be 0, and moves into it the routes that had arrived.
func (ck *checker) startFlood(r *route, as rib.ASN) {
	s := ck.tracker.floods[as]
	if s == nil || s.active() || len(s.arrivals) == 0 {
		return
	}
	ck.tracker.activate(s, &candidate{class: MoreSpecifics, suspect: as})
	ck.adopt(r, s, func(held *route, a arrival) (*leakTriple, *affectedPrefix) {
		old := ck.tracker.routes.get(held.Old.Tag)
		if !slices.Contains(held.path.hops, as) || old.leak != nil && !old.leak.observation.flood {
			return nil, nil
		}
		return old.triple, ck.addFlooded(held, s.observation, a)
	})
}

// addFlooded returns the route's prefix in a flood, which it may have to add.
func (ck *checker) addFlooded(r *route, o *openObservation, a arrival) *affectedPrefix {
	if p := ck.tracker.byPrefix.in(r.PrefixID, o); p != nil {
		p.offerExample(ck.tables, r, false)
		return p
	}
	c := candidate{class: MoreSpecifics, suspect: o.Suspect, victim: r.path.origin}
	c.addIf(r.hasBaseline(), fact.MoreSpecifics, 0)
	c.addIf(a.coveringChanged, fact.CoveringChanged, 0)
	c.addVantagePoint(r)
	return ck.tracker.addPrefix(o, &c, r, true)
}
