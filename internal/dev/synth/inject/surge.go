package inject

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

const (
	smallestLeak, smallestFlood = 400, 1000
	// One in floodShare surges is a flood.
	floodShare = 4
	// A surge at many peers is at between fewestOfMany and mostOfMany.
	fewestOfMany, mostOfMany = 3, 20
	// warmUp is how much of a window passes before the first surge, and peerDelay
	// how long after the first peer the last one hears of it.
	warmUp, peerDelay = 10 * time.Minute, 30 * time.Second
	// surgeAttempts is how often the traits of a surge are tried before others are drawn.
	surgeAttempts = 400
)

// Plan says what to plant.
type Plan struct {
	Graph *asrel.Graph
	Orgs  *asrel.Orgs
	Seed  uint64
	Count int
	// Covered has the stretches of the window that have data. Nothing is planted between them.
	Covered []detect.Coverage
}

// Surge is a planted leak or flood. No two share a suspect or a prefix.
type Surge struct {
	Suspect  rib.ASN
	Start    time.Time
	Prefixes []netip.Prefix
	Peers    int
	// Traits describe it, each as "aspect: value".
	Traits []string
	// Examples has its first route at some of the peers.
	Examples []detect.Example
}

// draft is a surge that is being drawn.
type draft struct {
	Surge
	size            int
	ipv6, manyPeers bool
	arrival         time.Duration
	// end is when the first route is taken back, or zero for never.
	end time.Time
}

func (d *draft) describe(aspect string, holds bool, yes, no string) {
	if !holds {
		yes = no
	}
	d.Traits = append(d.Traits, aspect+": "+yes)
}

// plantedRoute is a route as a peer shows it. It is made from a real prefix, which is or covers its own.
type plantedRoute struct {
	prefix netip.Prefix
	real   *history
	asns   []rib.ASN
}

// view is what one feed shows of a surge. The first view of a surge has all its prefixes.
type view struct {
	feed   *feed
	routes []plantedRoute
}

type planter struct {
	Plan
	*Window
	rand     *rand.Rand
	suspects map[rib.ASN]bool
	used     map[netip.Prefix]bool
	updates  []*rib.Update
}

// Plant returns surges that fit into a window, and their updates in order of time. There are
// fewer than planned if the window runs out of prefixes. The same window and plan give the same surges.
func Plant(w *Window, plan Plan) (surges []Surge, updates []*rib.Update) {
	p := &planter{Plan: plan, Window: w, rand: rand.New(rand.NewPCG(plan.Seed, 1)), suspects: map[rib.ASN]bool{}, used: map[netip.Prefix]bool{}}
	for try := 0; len(surges) < plan.Count && try < 4*plan.Count && len(w.prefixes) > 0; try++ {
		d, draw := &draft{ipv6: p.oneIn(5), manyPeers: p.oneIn(2)}, p.leak
		smallest := smallestLeak
		if p.oneIn(floodShare) {
			draw, smallest = p.flood, smallestFlood
		}
		attempt := draw(d)
		p.drawSize(d, smallest)
		if !p.drawTimes(d) {
			continue
		}
		for range surgeAttempts {
			if views := attempt(); len(views) >= fewestOfMany || len(views) > 0 && !d.manyPeers {
				p.schedule(d, views)
				surges = append(surges, d.Surge)
				break
			}
		}
	}
	slices.SortStableFunc(p.updates, func(a, b *rib.Update) int { return a.Time.Compare(b.Time) })
	return surges, p.updates
}

func (p *planter) oneIn(n int) bool { return p.rand.IntN(n) == 0 }

// drawSize puts most surges near the smallest size.
func (p *planter) drawSize(d *draft, smallest int) {
	large := p.oneIn(6)
	d.size = smallest + p.rand.IntN(smallest/2)
	if large {
		d.size = 2000 + p.rand.IntN(3000)
	}
	d.describe("size", large, "thousands", "near the least")
	d.describe("family", d.ipv6, "IPv6", "IPv4")
	d.describe("peers", d.manyPeers, "many", "one")
}

// drawTimes reports whether the surge fits between the gaps of the window.
func (p *planter) drawTimes(d *draft) bool {
	d.arrival = pick(p.rand, []time.Duration{5 * time.Second, 30 * time.Second, 2 * time.Minute, 4 * time.Minute, 8 * time.Minute})
	d.Traits = append(d.Traits, "arrives in: "+d.arrival.String())
	d.Start = p.coveredTime(p.Covered[0].From.Add(warmUp), p.Covered[len(p.Covered)-1].To, d.arrival)
	arrived := d.Start.Add(d.arrival + peerDelay)
	if !p.oneIn(3) {
		d.end = p.coveredTime(arrived.Add(time.Minute), arrived.Add(30*time.Minute), d.arrival)
	}
	d.describe("end", d.end.IsZero(), "lasts", "withdrawn")
	return !d.Start.IsZero()
}

// coveredTime draws a time from which there is data until all peers have all routes, or returns zero.
func (p *planter) coveredTime(from, to time.Time, arrival time.Duration) time.Time {
	for i := 0; i < surgeAttempts && to.After(from); i++ {
		t := from.Add(time.Duration(p.rand.Int64N(int64(to.Sub(from))))).Truncate(time.Second)
		if slices.ContainsFunc(p.Covered, func(c detect.Coverage) bool { return t.After(c.From) && t.Add(arrival+peerDelay).Before(c.To) }) {
			return t
		}
	}
	return time.Time{}
}

// drawRoute returns a real announcement of the surge's family. Its path is nil if the draw failed.
func (p *planter) drawRoute(d *draft) change {
	h := pick(p.rand, p.prefixes)
	if h.prefix.Addr().Is6() != d.ipv6 {
		return change{}
	}
	return pick(p.rand, h.changes)
}

// usable returns the prefixes of the surge's family behind an AS that no other surge has, in random order.
func (p *planter) usable(d *draft, as rib.ASN) []*history {
	all := slices.DeleteFunc(slices.Clone(p.behind[as]), func(h *history) bool {
		return h.prefix.Addr().Is6() != d.ipv6 || p.used[h.prefix] || h.prefix.Bits() < 8
	})
	p.rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

// views asks the feeds in random order what they would show, and keeps as many as the surge needs, one to an AS.
func (p *planter) views(d *draft, first view, show func(*feed) []plantedRoute) []view {
	views, most := []view{first}, 1
	if d.manyPeers {
		most = fewestOfMany + p.rand.IntN(mostOfMany-fewestOfMany+1)
	}
	for _, i := range p.rand.Perm(len(p.feeds)) {
		f := p.feeds[i]
		if len(views) == most || f.ipv6 != d.ipv6 || slices.ContainsFunc(views, func(v view) bool { return v.feed.peer.AS == f.peer.AS }) {
			continue
		}
		if routes := show(f); len(routes) >= d.size/10 {
			views = append(views, view{f, routes})
		}
	}
	return views
}

// split returns n new more-specifics, taking from each route in turn, or nil if they lack the room.
func (p *planter) split(covers []plantedRoute, n int) (parts []plantedRoute) {
	made := map[netip.Prefix]bool{}
	covers = slices.DeleteFunc(slices.Clone(covers), func(r plantedRoute) bool { return r.prefix.Bits() >= longest(r.prefix) })
	// A cover is dropped once so many draws from it have failed that it must be nearly full.
	const full = 20
	for len(covers) > 0 && len(parts) < n {
		covers = slices.DeleteFunc(covers, func(r plantedRoute) bool {
			for range full {
				bits := max(r.prefix.Bits()+1, longest(r.prefix)-pick(p.rand, []int{0, 0, 0, 1, 2, 3}))
				part := randomPart(p.rand, r.prefix, bits)
				if !made[part] && !p.used[part] && p.byPrefix[part] == nil {
					made[part], parts = true, append(parts, plantedRoute{part, r.real, r.asns})
					return false
				}
			}
			return true
		})
	}
	if len(parts) < n {
		return nil
	}
	return parts[:n]
}

// longest returns the longest prefix of that family that networks accept.
func longest(p netip.Prefix) int {
	if p.Addr().Is6() {
		return 48
	}
	return longestRouted
}

// schedule announces the routes evenly over the time of arrival, and later gives each peer back what it had.
func (p *planter) schedule(d *draft, views []view) {
	p.suspects[d.Suspect], d.Peers = true, len(views)
	for _, r := range views[0].routes {
		p.used[r.prefix], p.used[r.real.prefix], d.Prefixes = true, true, append(d.Prefixes, r.prefix)
	}
	for i, v := range views {
		// Routers send the prefixes of one path together.
		slices.SortStableFunc(v.routes, func(a, b plantedRoute) int {
			return cmp.Or(cmp.Compare(origin(a.asns), origin(b.asns)), slices.Compare(a.asns, b.asns))
		})
		delay := time.Duration(int64(min(i, 1)) * p.rand.Int64N(int64(peerDelay)))
		at := func(from time.Time, j int) time.Time {
			return from.Add(delay + d.arrival*time.Duration(j)/time.Duration(len(v.routes))).Truncate(time.Second)
		}
		for j, r := range v.routes {
			p.send(at(d.Start, j), v.feed, r.prefix, r.asns)
		}
		for j := 0; j < len(v.routes) && !d.end.IsZero(); j++ {
			prefix, t := v.routes[j].prefix, at(d.end, j)
			p.send(t, v.feed, prefix, cmp.Or(p.byPrefix[prefix].heldBy(v.feed, t), &realPath{}).asns)
		}
		r := v.routes[0]
		d.Examples = append(d.Examples, detect.Example{
			Time: at(d.Start, 0), Prefix: r.prefix, Path: r.asns,
			BeforePrefix: r.real.prefix, Before: cmp.Or(r.real.heldBy(v.feed, d.Start), &realPath{}).hops,
		})
	}
}

// send announces a prefix, or withdraws it if there is no path. It adds to the last update if that fits.
func (p *planter) send(t time.Time, f *feed, prefix netip.Prefix, asns []rib.ASN) {
	u := &rib.Update{Time: t, Peer: f.peer, Session: f.session}
	if n := len(p.updates) - 1; n >= 0 && p.updates[n].Time.Equal(t) && p.updates[n].Peer == f.peer && slices.Equal(p.updates[n].Attrs.Path.ASNs, asns) {
		u = p.updates[n]
	} else {
		p.updates = append(p.updates, u)
	}
	if asns == nil {
		u.Withdrawn = append(u.Withdrawn, rib.NLRI{Prefix: prefix})
		return
	}
	u.Announced, u.Attrs.Path.ASNs = append(u.Announced, rib.NLRI{Prefix: prefix}), asns
	u.Attrs.NextHop = netip.MustParseAddr("192.0.2.1")
	if f.ipv6 {
		u.Attrs.NextHop = netip.MustParseAddr("2001:db8::1")
	}
}

func origin(path []rib.ASN) rib.ASN { return path[len(path)-1] }

// countOrigins returns how many of the routes each origin has.
func countOrigins(routes []plantedRoute) map[rib.ASN]int {
	counts := map[rib.ASN]int{}
	for _, r := range routes {
		counts[origin(r.asns)]++
	}
	return counts
}
