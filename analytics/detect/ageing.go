package detect

import (
	"maps"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// renewHistory counts whatever the tables hold as seen, since a stable route
// is not announced again.
func (d *Detector) renewHistory(midnight instant) {
	renew := func(facts map[pair]memory, key pair) {
		if m, known := facts[key]; known && m.seen < midnight {
			m.seen = midnight
			facts[key] = m
		}
	}
	var origins []rib.ASN // By AttrsID.
	var hops []rib.ASN
	for peer := range d.tables.Peers() {
		for key, held := range d.tables.Routes(rib.PeerID(peer)) {
			if missing := int(held.Attrs) + 1 - len(origins); missing > 0 {
				origins = append(origins, make([]rib.ASN, missing)...)
			}
			if origins[held.Attrs] == 0 {
				var neighbor rib.ASN
				hops = d.heldPath(held.Attrs, hops)
				neighbor, origins[held.Attrs] = lastLink(hops)
				renew(d.links, pairOf(neighbor, origins[held.Attrs]))
			}
			if int(key.Prefix) >= len(d.prefixes) {
				continue
			}
			// Without an origin it is the router's own, or covers nothing.
			c := d.claimOf(key.Prefix, origins[held.Attrs])
			if st := &d.prefixes[key.Prefix]; st.pinned && c == nil {
				c = &st.claim
			}
			if c != nil {
				c.seen = midnight
			}
		}
	}
	// Two ASes go on sharing space for as long as both are there.
	present := make(map[rib.ASN]bool)
	for _, origin := range origins {
		present[origin] = true
	}
	for key := range d.sharers {
		if present[key.first()] && present[key.second()] {
			renew(d.sharers, key)
		}
	}
}

// forget drops what has not been seen since the horizon.
func (d *Detector) forget(horizon instant) {
	for _, facts := range [...]map[pair]memory{d.links, d.sharers} {
		maps.DeleteFunc(facts, func(_ pair, m memory) bool { return m.seen < horizon })
	}
	d.recountLinks()
	maps.DeleteFunc(d.crossings, func(_ triple, x *crossing) bool { return x.routes == 0 && x.episode == nil && x.seen < horizon })
	for id, rivals := range d.rivals {
		rivals = slices.DeleteFunc(rivals, func(c claim) bool { return c.seen < horizon })
		if st := &d.prefixes[id]; st.seen < horizon && len(rivals) > 0 {
			st.claim, rivals = rivals[0], rivals[1:]
		}
		d.rivals[id] = rivals
		if len(rivals) == 0 {
			delete(d.rivals, id)
		}
	}
	for i := range d.prefixes {
		id, st := rib.PrefixID(i), &d.prefixes[i]
		if st.pinned && st.seen < horizon && d.sightings.first(id) == nil {
			d.claimed.Delete(d.tables.Prefix(id))
			d.tables.UnpinPrefix(id)
			*st = prefixState{}
		}
	}
}
