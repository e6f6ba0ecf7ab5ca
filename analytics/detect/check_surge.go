package detect

import (
	"math/bits"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
)

// A surge is a leak that shows in an AS's behaviour, whatever the relationships say:
//
//	until 13:00  the larger AS64501 has 3 origins by way of AS64505
//	13:00        64501 64505 64500 … appears for 400 more
//
// The routes are held back as arrivals until there are surgePrefixes of them. From
// then on, every route that AS64505 passes up and never did before is part of its leak.

const (
	surgePrefixes = 100
	// Routes that do not come from a larger network make a surge only if their
	// origins are sheerGrowth times as many as the AS had carried.
	sheerGrowth = 20
	// fewOrigins is added to what an AS has carried, since little tells 0 origins from 2.
	fewOrigins = 3
	// An AS needs prefixesPerOrigin arrivals for each origin of its valleys that came to nothing.
	prefixesPerOrigin = 5
	// With updates alone, all is new in the firstMinutes, and little is known before learningTime.
	firstMinutes, learningTime = 3 * clock.Minute, 15 * clock.Minute
)

// findSurge returns the index in the path of the AS whose surge the route belongs to, or -1.
func (ck *checker) findSurge(r *route) int {
	if r.aspaValid() || r.arrival == peers.InFirstDump {
		return -1
	}
	best, bestGrowth := -1, 0.0
	for unusual := r.path.unusual; unusual != 0; unusual &= unusual - 1 {
		i := bits.TrailingZeros64(unusual)
		growth := ck.noteUnusualHop(r, i)
		if growth > bestGrowth {
			best, bestGrowth = i, growth
		}
	}
	if best < 0 {
		return -1
	}
	as := r.path.hops[best]
	s := ck.tracker.surges[as]
	if ck.takes(s, r) {
		return best
	}
	// A surge that is going on keeps its routes, unless this one is clearly the greater.
	for i, other := range r.path.hops {
		if going := ck.tracker.surges[other]; r.path.unusual>>i&1 != 0 && ck.takes(going, r) && 2*ck.growthOf(going.observation) > bestGrowth {
			return i
		}
	}
	if !ck.isSurge(r, best, s) {
		return -1
	}
	ck.startSurge(r, best, s)
	return best
}

// takes reports whether s, which may be nil, is a leak that has the route's prefix or may still gain it.
func (ck *checker) takes(s *surge, r *route) bool {
	if !s.active() {
		return false
	}
	o := s.observation
	return ck.clock.Time().Sub(o.lastJoined) < joinWindow && !ck.tracker.tooOldToGrow(o) || ck.tracker.byPrefix.in(r.PrefixID, o) != nil
}

// noteUnusualHop takes a route whose origin is new behind the AS at index i. It
// returns how far that AS has outgrown what it carried, or 0 if the route is no sign of a leak.
func (ck *checker) noteUnusualHop(r *route, i int) (growth float64) {
	hops, graph := r.path.hops, ck.context.Graph
	as := hops[i]
	s := ck.tracker.surges[as]
	if s.givesTransit(r.receiverAt(i), ck.clock.Now) {
		s.seen = ck.clock.Now
		return 0
	}
	if ck.takes(s, r) {
		if slices.Contains(s.receivers, r.receiverAt(i)) || ck.goesUp(r, i) {
			return ck.growthOf(s.observation)
		}
		return 0
	}
	from := graph.Rel(as, hops[i+1])
	if r.Event == rib.Rescore || r.deepInTable() || from == rib.Customer || ck.actsAsProvider(r, i) || graph.IsRouteServer(as) || graph.IsTransitFree(as) || !ck.goesUp(r, i) {
		return 0
	}
	s = ck.tracker.surges.arrive(as, arrival{
		prefix: r.PrefixID, at: ck.clock.Now, origin: r.path.origin, receiver: r.receiverAt(i),
		displaced: ck.displacesClean(r), fromLarger: ck.comesDown(r, i),
		fromPeer:   from == rib.LateralPeer || from == rib.UnknownRole && ck.hasMoreCustomers(hops[i+1], as),
		toProvider: graph.Rel(as, r.receiverAt(i)) != rib.LateralPeer,
	})
	s.early = s.early || !r.hasBaseline() && ck.clock.Since(ck.clock.FirstChange) < firstMinutes
	return ck.growth(as, len(s.arrivals), ck.history.Reach.Established(as))
}

// growth returns how far some prefixes outnumber the origins and the customers that an AS had.
func (ck *checker) growth(as rib.ASN, prefixes, carried int) float64 {
	return float64(prefixes) / float64(carried+len(ck.context.Graph.Customers(as))+fewOrigins)
}

func (ck *checker) growthOf(o *openObservation) float64 {
	return ck.growth(o.Suspect, max(int(o.prefixes.count), surgePrefixes), int(o.carriedBefore))
}

// isSurge reports whether the arrivals at an AS are enough for a leak.
func (ck *checker) isSurge(r *route, i int, s *surge) bool {
	as := r.path.hops[i]
	// What an AS has been passing on since the data began is no change. One window later, that is learnt.
	if s.early && ck.clock.Since(ck.clock.FirstChange) < 2*surgeWindow {
		return false
	}
	usual := min(prefixesPerOrigin*s.standingOrigins(ck.clock.Now), model.MassiveBurst)
	if len(s.arrivals) < max(surgePrefixes, usual) {
		return false
	}
	// A network as large as those around it may have a right to their routes, which takes time to learn.
	if !r.hasBaseline() && ck.clock.Since(ck.clock.FirstChange) < learningTime && !ck.isDwarfed(r, i) {
		return false
	}
	reach := &ck.history.Reach
	return 2*s.suspicious > len(s.arrivals) || reach.Gained(as) >= sheerGrowth*(reach.Established(as)+fewOrigins)
}

// goesUp reports whether the AS at index i passed the route to a provider or a peer.
// If the link is not listed, that is likely if the receiver is larger, or a far larger network has the route from it.
func (ck *checker) goesUp(r *route, i int) bool {
	hops := r.path.hops
	if i == 0 && r.Role != rib.UnknownRole {
		return r.Role != rib.Provider && r.Role != rib.RouteServer
	}
	if role := ck.context.Graph.Rel(hops[i], r.receiverAt(i)); role != rib.UnknownRole {
		return role != rib.Customer
	}
	return i > 0 && ck.hasMoreCustomers(hops[i-1], hops[i]) || slices.ContainsFunc(hops[:i], func(as rib.ASN) bool { return ck.dwarfs(as, hops[i]) })
}

// comesDown reports whether the AS at index i has the route from a provider. If
// the link is not listed as that, it is likely if the route was at a far larger network.
func (ck *checker) comesDown(r *route, i int) bool {
	hops := r.path.hops
	if i+1 >= len(hops) {
		return false
	}
	switch ck.context.Graph.Rel(hops[i], hops[i+1]) {
	case rib.Provider:
		return true
	case rib.Customer:
		return false
	default:
		return ck.isDwarfed(r, i)
	}
}

// actsAsProvider reports whether the AS at index i has long passed up the routes of the neighbour
// that it has this one from, or of others like it, and nothing that they came from is far larger
// than itself. Whatever the relationships say, that neighbour is then likely its customer.
func (ck *checker) actsAsProvider(r *route, i int) bool {
	const severalOrigins = 3
	hops := r.path.hops
	if i+1 >= len(hops) {
		return false
	}
	s := ck.tracker.surges[hops[i]]
	return (ck.history.Reach.Usual(hops[i], hops[i+1]) || s.standingOrigins(ck.clock.Now) >= severalOrigins) && !ck.isDwarfed(r, i)
}

// isDwarfed reports whether the route came to the AS at index i by way of a far larger network.
func (ck *checker) isDwarfed(r *route, i int) bool {
	hops := r.path.hops
	return slices.ContainsFunc(hops[i+1:], func(as rib.ASN) bool { return ck.dwarfs(as, hops[i]) })
}

// hasMoreCustomers reports whether the relationships know two ASes, and give the first more customers.
// It is then unlikely to be a customer of the second.
func (ck *checker) hasMoreCustomers(a, b rib.ASN) bool {
	graph := ck.context.Graph
	return graph.Degree(b) > 0 && len(graph.Customers(a)) > len(graph.Customers(b))
}

// dwarfs reports whether a network is far larger than another: by their
// customers or, if the relationships lack one of them, by the origins behind each.
func (ck *checker) dwarfs(large, small rib.ASN) bool {
	const times = 4
	graph := ck.context.Graph
	if graph.IsTransitFree(large) || len(graph.Customers(large)) >= times*(len(graph.Customers(small))+1) {
		return !graph.IsTransitFree(small)
	}
	if graph.Degree(large) > 0 && graph.Degree(small) > 0 {
		return false
	}
	reach := &ck.history.Reach
	return reach.Established(large) >= times*(reach.Established(small)+fewOrigins)
}

// receiverAt returns the AS to which the one at index i passed the route.
func (r *route) receiverAt(i int) rib.ASN {
	switch {
	case i > 0:
		return r.path.hops[i-1]
	case r.Peer.View.Outbound():
		return r.Peer.AS
	default:
		return r.Session.LocalAS
	}
}

// startSurge opens the leak of the AS at index i, and moves into it the routes that had arrived.
func (ck *checker) startSurge(r *route, i int, s *surge) {
	as := r.path.hops[i]
	ck.tracker.activate(s, &candidate{suspect: as, pattern: surgePattern})
	ck.adopt(r, s.takeArrivals(), func(held *route, a arrival) (*leakTriple, *affectedPrefix) {
		at := slices.Index(held.path.hops, as)
		if at < 0 || held.path.unusual>>at&1 == 0 || !ck.goesUp(held, at) {
			return nil, nil
		}
		l := leakCheck{route: held, checker: ck, surging: at, displaces: a.displaced}
		return l.run(nil)
	})
}

// adopt checks the held routes to the arrivals of a surge once more, and moves
// those for which check returns a leak. r is the route that is about to be set.
func (ck *checker) adopt(r *route, arrivals []arrival, check func(*route, arrival) (*leakTriple, *affectedPrefix)) {
	type entry struct {
		key   rib.Key
		route rib.Route
	}
	var entries []entry
	var attrs rib.Attrs
	paths := &pathReader{history: ck.history, watch: ck.watch, context: &ck.context}
	for _, a := range arrivals {
		entries = entries[:0]
		for key, held := range ck.tables.RoutesTo(a.prefix) {
			replaced := key == rib.Key{Peer: r.PeerID, Prefix: r.PrefixID, PathID: r.PathID}
			if !replaced && !ck.tables.Stale(key) && ck.tracker.routes.whyHidden(held.Tag) == "" {
				entries = append(entries, entry{key, held})
			}
		}
		for _, e := range entries {
			ck.tables.Attrs(e.route.Attrs, &attrs)
			c := Change{
				Peer: ck.tables.Peer(e.key.Peer), PeerID: e.key.Peer, Session: r.Session, Event: rib.Announce,
				Prefix: ck.tables.Prefix(a.prefix), PrefixID: a.prefix, PathID: e.key.PathID,
				Attrs: &attrs, AttrsID: e.route.Attrs, Old: e.route,
			}
			if c.PeerID == r.PeerID {
				c.Role = r.Role
			}
			held := route{
				Change: &c, path: paths.read(&c, false), past: ck.history.Origins.Prefix(a.prefix),
				hasFullTable: r.hasFullTable, feedingASes: r.feedingASes, arrived: a.at,
			}
			m := ck.tracker.routes.get(e.route.Tag)
			m.triple, m.leak = check(&held, a)
			if m.leak != nil {
				e.route.Tag = ck.tracker.moveRoute(&held, m)
				ck.tables.Set(e.key, e.route)
			}
		}
	}
}
