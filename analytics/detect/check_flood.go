package detect

import (
	"maps"
	"math"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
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
	floodPercent = 75
	// coveringAge is how long a covering route must have been known.
	coveringAge = 2 * clock.Minute
	// A covering route that changed this few seconds before, at the same peer or at
	// another, may have changed together with its more-specifics. MRAI is 30 seconds.
	coveringQuiet, coveringQuietElsewhere = 45, 5
)

// checkFlood returns the flooded prefix that a route on a clean path belongs to, or nil.
func (ck *checker) checkFlood(r *route) *affectedPrefix {
	if r.past.Flooded {
		return ck.floodOf(r)
	}
	if r.past.Announced || r.past.Predates || r.arrival == peers.InFirstDump || r.deepInTable() || r.Event == rib.Rescore {
		return nil
	}
	a, isMoreSpecific := ck.newMoreSpecific(r)
	if !isMoreSpecific {
		return nil
	}
	hops, floods := r.path.hops, ck.tracker.floods
	// A collector's peer may give it internal routes, and no one else.
	transit := hops[min(r.path.firstTransit, len(hops)-1):]
	for _, as := range slices.Backward(transit) {
		s := floods.arrive(as, a)
		if n := len(s.arrivals); n >= max(floodPrefixes, s.examined+s.examined/10) {
			s.examined = n
			ck.examineFlood(r, as, transit)
		}
	}
	for _, as := range transit {
		if s := floods[as]; s.growing(ck.clock.Now) {
			return ck.addFlooded(r, s.observation, a)
		}
	}
	return nil
}

// onlyOldValley reports whether all that is wrong with a path is a valley that was there
// before. The routes of a flood reach some peers over such a path.
func (ck *checker) onlyOldValley(r *route) bool {
	v := &r.Verdict
	if !v.Valley || r.aspaInvalid() || v.OTC == verify.OTCLeak || r.path.transit != 0 {
		return false
	}
	t := ck.tracker.triples[asTriple{v.LeakerAS, v.FromAS, v.ToAS}]
	return t != nil && t.age(ck.clock.Now) >= burstWindow && !ck.tracker.surges[v.LeakerAS].active()
}

// floodOf returns the route's prefix in a flood by an AS on its path, or nil. It prefers one that has routes.
func (ck *checker) floodOf(r *route) (found *affectedPrefix) {
	for p := range ck.tracker.byPrefix.all(r.PrefixID) {
		if o := p.observation; o.pattern == floodPattern && slices.Contains(r.path.hops, o.Suspect) && (found == nil || p.routes > 0) {
			found = p
		}
	}
	if found != nil {
		found.offerExample(ck.tables, r, false)
	}
	return found
}

// examineFlood looks for the suspect of the arrivals at an AS, which is one of the
// route's transit ASes, unless they are a small part of a flood that is going on.
func (ck *checker) examineFlood(r *route, as rib.ASN, transit []rib.ASN) {
	floods := ck.tracker.floods
	arrivals := floods[as].arrivals
	if slices.ContainsFunc(transit, func(other rib.ASN) bool {
		s := floods[other]
		return s.growing(ck.clock.Now) && 100*len(arrivals) < floodPercent*len(s.arrivals)
	}) {
		return
	}
	suspect := ck.floodSuspect(arrivals)
	if s := floods[suspect]; s != nil && !s.growing(ck.clock.Now) && len(s.arrivals) > 0 {
		ck.startFlood(r, suspect)
	}
}

// newMoreSpecific reports whether a prefix that was never seen lies within an older one of an AS on its path.
func (ck *checker) newMoreSpecific(r *route) (a arrival, found bool) {
	var buf [8]rib.PrefixID
	for _, id := range ck.history.Origins.AppendCovering(buf[:0], r.Prefix) {
		covering := ck.history.Origins.Prefix(id)
		if ck.clock.Since(covering.Usual.Since) >= coveringAge && slices.Contains(r.path.hops, covering.Usual.AS) {
			quiet := ck.clock.Since(covering.Changed)
			changed := quiet < coveringQuiet && covering.ChangedBy == r.PeerID || quiet < coveringQuietElsewhere
			return arrival{prefix: r.PrefixID, at: ck.clock.Now, origin: r.path.origin, coveringChanged: changed}, true
		}
	}
	return a, false
}

// floodSuspect returns the AS through which floodPercent of the arrivals
// reach every peer, or 0 if there is none. Of several, it takes the one nearest the origins.
func (ck *checker) floodSuspect(arrivals []arrival) (suspect rib.ASN) {
	prefixes, depths := map[rib.ASN]int{}, map[rib.ASN]int{}
	var shared, hops []rib.ASN
	for _, a := range arrivals {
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
	nearest := math.Inf(1)
	for _, as := range slices.Sorted(maps.Keys(prefixes)) {
		depth := float64(depths[as]) / float64(prefixes[as])
		if 100*prefixes[as] >= floodPercent*len(arrivals) && depth < nearest {
			suspect, nearest = as, depth
		}
	}
	// Two networks with one provider may each have a flood of their own.
	origins, flooding := map[rib.ASN]bool{}, 0
	for _, a := range arrivals {
		if n := prefixes[a.origin]; n >= floodPrefixes/20 && !origins[a.origin] {
			origins[a.origin] = true
			flooding += min(n/floodPrefixes, 1)
		}
	}
	if len(origins) == 2 && flooding == 2 && !origins[suspect] {
		return 0
	}
	return suspect
}

// startFlood opens the flood of an AS, and moves into it the routes that had arrived.
// A flood that loses routes to it had the wrong suspect, and takes no more.
func (ck *checker) startFlood(r *route, as rib.ASN) {
	s := ck.tracker.floods[as]
	ck.tracker.activate(s, &candidate{suspect: as, pattern: floodPattern})
	ck.adopt(r, s.arrivals, func(held *route, a arrival) (*leakTriple, *affectedPrefix) {
		old := ck.tracker.routes.get(held.Old.Tag)
		flooded := old.leak != nil && old.leak.observation.pattern == floodPattern
		inOtherLeak := old.leak != nil && !flooded && (old.leak.observation.pattern != "" || old.leak.facts.HasAny(fact.Violations))
		if !slices.Contains(held.path.hops, as) || inOtherLeak {
			return nil, nil
		}
		if flooded && old.leak.observation != s.observation {
			if wrong := ck.tracker.floods[old.leak.observation.Suspect]; wrong != nil {
				wrong.observation = nil
			}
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
	r.past.Flooded = true
	c := candidate{class: MoreSpecifics, suspect: o.Suspect, victim: r.path.origin}
	c.addIf(r.hasBaseline(), fact.MoreSpecifics, 0)
	c.addIf(a.coveringChanged, fact.CoveringChanged, 0)
	c.addVantagePoint(r)
	return ck.tracker.addPrefix(o, &c, r, true)
}
