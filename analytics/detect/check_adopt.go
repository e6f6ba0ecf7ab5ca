package detect

import "github.com/leakscope/leakscope/rib"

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
