package history

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// Renew counts whatever the tables hold as seen at midnight. A stable route is
// never announced again, and would otherwise be forgotten.
func (h *History) Renew(midnight clock.Time) {
	tables := h.Origins.tables
	var originOf []rib.ASN // By AttrsID, so that each path is read once.
	var hops []rib.ASN
	for peer := range tables.Peers() {
		for key, route := range tables.Routes(rib.PeerID(peer)) {
			if missing := int(route.Attrs) + 1 - len(originOf); missing > 0 {
				originOf = append(originOf, make([]rib.ASN, missing)...)
			}
			if originOf[route.Attrs] == 0 {
				hops = aspath.Held(tables, route.Attrs, hops)
				neighbor, origin := aspath.LastLink(hops)
				originOf[route.Attrs] = origin
				h.Links.pairs.renew(aspath.PairOf(neighbor, origin), midnight)
				h.Reach.renew(hops, origin, midnight)
			}
			h.Origins.renew(key.Prefix, originOf[route.Attrs], midnight)
		}
	}

	// Two ASes go on sharing space for as long as both originate something.
	present := make(map[rib.ASN]bool)
	for _, origin := range originOf {
		present[origin] = true
	}
	for pair := range h.SharedSpace.entries {
		if present[pair.First()] && present[pair.Second()] {
			h.SharedSpace.renew(pair, midnight)
		}
	}
}

func (p *Pairs) renew(pair aspath.Pair, midnight clock.Time) {
	if e, known := p.entries[pair]; known && e.Seen < midnight {
		e.Seen = midnight
		p.set(pair, e)
	}
}

func (o *Origins) renew(id rib.PrefixID, as rib.ASN, midnight clock.Time) {
	if !o.InRange(id) {
		return
	}
	if origin := o.Get(id, as); origin != nil {
		origin.Seen = midnight
	} else if p := o.Prefix(id); p.pinned {
		// The route's origin was not recorded, as for a router's own route or a
		// default route. The prefix is in use all the same.
		p.Usual.Seen = midnight
	}
}

// Forget drops what was last seen before cutoff, but no prefix that keep
// reports. The tables may then give a dropped prefix's ID to another.
func (h *History) Forget(cutoff clock.Time, keep func(rib.PrefixID) bool) {
	h.Links.pairs.forget(cutoff)
	h.Links.recount()
	h.Reach.forget(cutoff)
	h.SharedSpace.forget(cutoff)
	h.Origins.forget(cutoff, keep)
}

func (p *Pairs) forget(cutoff clock.Time) {
	for pair, e := range p.entries {
		if e.Seen < cutoff {
			delete(p.entries, pair)
			p.changed.add(pair)
		}
	}
}

func (o *Origins) forget(cutoff clock.Time, keep func(rib.PrefixID) bool) {
	for id, others := range o.others {
		others = slices.DeleteFunc(others, func(origin Origin) bool { return origin.Seen < cutoff })
		if p := o.Prefix(id); p.Usual.Seen < cutoff && len(others) > 0 {
			p.Usual, others = others[0], others[1:]
		}
		o.others[id] = others
		if len(others) == 0 {
			delete(o.others, id)
		}
	}
	for i := range o.prefixes {
		id, p := rib.PrefixID(i), &o.prefixes[i]
		if p.pinned && p.Usual.Seen < cutoff && !keep(id) {
			o.indexed().Delete(o.tables.Prefix(id))
			o.tables.UnpinPrefix(id)
			*o.Prefix(id) = Prefix{}
		}
	}
}
