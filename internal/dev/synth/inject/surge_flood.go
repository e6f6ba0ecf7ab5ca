package inject

import (
	"maps"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// fewestFlooded is the number of origins from which a flood of customers' space
// points to their provider, provided that none of them has over half of it.
const fewestFlooded = 3

// flood draws the traits of a flood of more-specifics. Each call of attempt tries to fit them to the window.
func (p *planter) flood(d *draft) (attempt func() []view) {
	own := p.oneIn(2)
	d.Traits = append(d.Traits, "kind: flood")
	d.describe("flood's space", own, "its own", "its customers'")
	return func() []view { return p.attemptFlood(d, own) }
}

func (p *planter) attemptFlood(d *draft, own bool) []view {
	seen := p.drawRoute(d)
	if seen.path == nil || len(seen.path.hops) < 2 {
		return nil
	}
	d.Suspect = origin(seen.path.hops)
	if !own {
		d.Suspect = seen.path.hops[len(seen.path.hops)-2]
	}
	if p.suspects[d.Suspect] {
		return nil
	}
	// pathOf returns a feed's real path to a prefix, if it is clean and the prefix is in the flooded space.
	pathOf := func(f *feed, h *history) []rib.ASN {
		path := h.heldBy(f, d.Start)
		if path == nil {
			return nil
		}
		n, last := len(path.hops), origin(path.hops)
		ofCustomer := n > 1 && path.hops[n-2] == d.Suspect && p.Graph.Rel(d.Suspect, last) == rib.Customer
		if _, valley := p.Graph.Valley(path.hops); valley || own && last != d.Suspect || !own && !ofCustomer {
			return nil
		}
		return path.asns
	}
	var covers []plantedRoute
	for _, h := range p.usable(d, d.Suspect) {
		if h.prefix.Bits() >= longest(h.prefix) {
			continue
		}
		if asns := pathOf(seen.feed, h); asns != nil {
			covers = append(covers, plantedRoute{h.prefix, h, asns})
		}
	}
	routes := p.split(covers, d.size)
	counts := slices.Collect(maps.Values(countOrigins(routes)))
	if routes == nil || !own && (len(counts) < fewestFlooded || slices.Max(counts) > d.size/2) {
		return nil
	}
	return p.views(d, view{seen.feed, routes}, func(f *feed) (shown []plantedRoute) {
		for _, r := range routes {
			if asns := pathOf(f, r.real); asns != nil {
				shown = append(shown, plantedRoute{r.prefix, r.real, asns})
			}
		}
		return shown
	})
}
