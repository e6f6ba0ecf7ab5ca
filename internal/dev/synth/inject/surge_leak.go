package inject

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

const (
	// A small leaker has fewer customers than fewestCustomers. A middle-sized one has up to mostCustomers.
	fewestCustomers, mostCustomers = 5, 200
	// A leak from few origins has at most fewOrigins, and one from many at least manyOrigins.
	fewOrigins, manyOrigins = 5, 20
	// carrier is the number of customers from which a network may have one that the relationships lack.
	carrier = 20
)

// leakDraft is a leak that is being drawn. The leaker learns routes from one neighbour or
// several, and passes them to one. A new link is in neither the relationships nor the window.
type leakDraft struct {
	*draft
	newFrom, newTo, several, middle, fewOrigins bool
	// split leaks new more-specifics of the routes, as a route optimiser makes them.
	split bool
}

// leak draws the traits of a leak. Each call of attempt tries to fit them to the window.
func (p *planter) leak(d *draft) (attempt func() []view) {
	l := leakDraft{draft: d, newFrom: p.oneIn(3), newTo: p.oneIn(3), several: p.oneIn(4), middle: p.oneIn(2), fewOrigins: p.oneIn(4)}
	l.split = p.oneIn(8) || l.fewOrigins && p.oneIn(3)
	links := map[[2]bool]string{{false, false}: "listed", {true, false}: "new to the sender", {false, true}: "new to the receiver", {true, true}: "both new"}
	d.Traits = append(d.Traits, "kind: leak", "leak's links: "+links[[2]bool{l.newFrom, l.newTo}])
	d.describe("leaker", l.middle, "middle-sized", "small")
	d.describe("leak's origins", l.fewOrigins, "few", "many")
	d.describe("leak's prefixes", l.split, "new more-specifics", "real")
	d.describe("leak's senders", l.several, "several", "one")
	return func() []view { return p.attemptLeak(l) }
}

func (p *planter) attemptLeak(l leakDraft) []view {
	senders := p.drawLeaker(l)
	if senders == nil {
		return nil
	}
	first, to := p.drawReceiver(l)
	if first == nil || slices.Contains(senders, to) {
		return nil
	}
	routes := p.leakedRoutes(l, senders, first.toward[to])
	if routes == nil {
		return nil
	}
	leaker := slices.Repeat([]rib.ASN{l.Suspect}, pick(p.rand, []int{1, 1, 1, 1, 1, 3}))
	// Each peer prefers the leaked route for a share of the prefixes.
	show := func(f *feed, share float64) (shown []plantedRoute) {
		for _, r := range routes {
			if p.rand.Float64() < share && !intersect(f.toward[to], r.asns) {
				shown = append(shown, plantedRoute{r.prefix, r.real, slices.Concat(f.toward[to], leaker, r.asns)})
			}
		}
		return shown
	}
	return p.views(l.draft, view{first, show(first, 1)}, func(f *feed) []plantedRoute {
		if !p.reaches(l, to, f) {
			return nil
		}
		return show(f, 0.3+p.rand.Float64())
	})
}

// drawLeaker sets the suspect, and returns the neighbours whose routes it leaks, or nil.
func (p *planter) drawLeaker(l leakDraft) (senders []rib.ASN) {
	g := p.Graph
	for range surgeAttempts {
		from, near := p.drawTransit(l.draft), p.drawTransit(l.draft)
		if !l.newFrom {
			near = from
		}
		l.Suspect = pick(p.rand, pick(p.rand, [][]rib.ASN{g.Customers(near), g.Customers(near), g.Peers(near)}))
		customers := len(g.Customers(l.Suspect))
		fits := customers <= mostCustomers && l.middle == (customers >= fewestCustomers) && len(g.Providers(l.Suspect)) > 0
		if !fits || from == 0 || p.suspects[l.Suspect] || !p.mayLink(l.Suspect, from, l.newFrom) {
			continue
		}
		senders = []rib.ASN{from}
		for i := 0; l.several && i < 10; i++ {
			other := pick(p.rand, pick(p.rand, [][]rib.ASN{g.Providers(l.Suspect), g.Peers(l.Suspect)}))
			if l.newFrom {
				other = p.drawTransit(l.draft)
			}
			if len(p.behind[other]) > 0 && !slices.Contains(senders, other) && p.mayLink(l.Suspect, other, l.newFrom) {
				senders = append(senders, other)
			}
		}
		if l.several == (len(senders) > 1) {
			return senders
		}
	}
	return nil
}

// drawTransit returns an AS of a real path that has customers, or 0.
func (p *planter) drawTransit(d *draft) rib.ASN {
	if c := p.drawRoute(d); c.path != nil {
		if as := pick(p.rand, c.path.hops); len(p.Graph.Customers(as)) > 0 {
			return as
		}
	}
	return 0
}

// mayLink reports whether routes between two ASes could be a leak, over a new link or a listed one.
func (p *planter) mayLink(leaker, neighbor rib.ASN, isNew bool) bool {
	role := p.Graph.Rel(leaker, neighbor)
	if leaker == neighbor || p.Graph.IsRouteServer(leaker) || p.Graph.IsRouteServer(neighbor) || p.Orgs.Siblings(leaker, neighbor) {
		return false
	}
	if isNew {
		return role == rib.UnknownRole && !p.links[link(leaker, neighbor)] && len(p.Graph.Customers(neighbor)) >= carrier
	}
	return role == rib.Provider || role == rib.LateralPeer
}

// drawReceiver returns the neighbour that accepts the leak, and a feed that hears it from there, or nil.
func (p *planter) drawReceiver(l leakDraft) (*feed, rib.ASN) {
	for range surgeAttempts / 10 {
		to := pick(p.rand, pick(p.rand, [][]rib.ASN{p.Graph.Providers(l.Suspect), p.Graph.Peers(l.Suspect)}))
		if l.newTo {
			to = p.drawTransit(l.draft)
		}
		f := pick(p.rand, p.feeds)
		if f.ipv6 == l.ipv6 && p.mayLink(l.Suspect, to, l.newTo) && p.reaches(l, to, f) {
			return f, to
		}
	}
	return nil, 0
}

// reaches reports whether the export rules let the leak follow a feed's real path from the receiver.
// Over a new link, the leaker is the receiver's customer.
func (p *planter) reaches(l leakDraft, to rib.ASN, f *feed) bool {
	leaker := l.Suspect
	if l.newTo {
		leaker = p.Graph.Customers(to)[0]
	}
	_, valley := p.Graph.Valley(slices.Concat(f.toward[to], []rib.ASN{leaker}))
	return f.toward[to] != nil && !valley && !slices.Contains(f.toward[to], l.Suspect)
}

// leakedRoutes returns routes as the leaker learns them, none through an AS that is to carry them, or nil.
func (p *planter) leakedRoutes(l leakDraft, senders, carriers []rib.ASN) (routes []plantedRoute) {
	taken := map[*history]bool{}
	for _, from := range senders {
		role := cmp.Or(p.Graph.Rel(l.Suspect, from), rib.Provider)
		for _, h := range p.usable(l.draft, from) {
			if taken[h] || slices.Contains(h.onPath, l.Suspect) {
				continue
			}
			hops := h.from(from, l.Start)
			if _, valley := p.Graph.ValleyTo(hops, l.Suspect, role); !valley && !intersect(hops, carriers) {
				taken[h], routes = true, append(routes, plantedRoute{h.prefix, h, hops})
			}
		}
	}
	// A leak takes whole origins: any of them, or a few of the largest.
	counts := countOrigins(routes)
	origins := slices.Sorted(maps.Keys(counts))
	p.rand.Shuffle(len(origins), func(i, j int) { origins[i], origins[j] = origins[j], origins[i] })
	if l.fewOrigins {
		slices.SortStableFunc(origins, func(a, b rib.ASN) int { return counts[b] - counts[a] })
		origins = origins[:min(len(origins), 1+p.rand.IntN(fewOrigins))]
	}
	place := map[rib.ASN]int{}
	for i, as := range origins {
		place[as] = i + 1
	}
	routes = slices.DeleteFunc(routes, func(r plantedRoute) bool { return place[origin(r.asns)] == 0 })
	slices.SortStableFunc(routes, func(a, b plantedRoute) int { return place[origin(a.asns)] - place[origin(b.asns)] })
	if l.split {
		routes = p.split(routes[:min(len(routes), l.size)], l.size)
	}
	if len(routes) < l.size {
		return nil
	}
	routes = routes[:l.size]
	// With several senders of which one has nearly all the routes, the trait would be untrue.
	ofOne := len(slices.DeleteFunc(slices.Clone(routes), func(r plantedRoute) bool { return r.asns[0] != routes[0].asns[0] }))
	if !l.fewOrigins && len(countOrigins(routes)) < manyOrigins || l.several && ofOne > l.size*9/10 {
		return nil
	}
	return routes
}

func intersect(a, b []rib.ASN) bool {
	return slices.ContainsFunc(a, func(as rib.ASN) bool { return slices.Contains(b, as) })
}
