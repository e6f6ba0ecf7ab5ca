package detect

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// surgeRoutes is the fewest routes that a familiar crossing must gain within
// burstWindow, on top of doubling, to be news again.
const surgeRoutes = 200

// triple is a leaker with the neighbours on either side.
type triple struct{ leaker, from, to rib.ASN }

// crossing is the history of a triple. Many are always there, because the
// relationships are wrong or because two networks have agreed on it.
type crossing struct {
	triple
	memory
	// episode takes the crossing's routes, if they are suspicious.
	episode *episode
	// outset is what was true when the episode took it on, and so of all its prefixes.
	outset signs
	// routes counts those that it has, and peak the most that it has had.
	routes, peak uint32
	// gained counts new routes since window began, when the peak was base.
	window       instant
	gained, base uint32
}

// findLeak returns the crossing that the route takes and the sighting that it
// belongs to. Either may be nil.
func (d *Detector) findLeak(r *route, hijack *sighting) (*crossing, *sighting) {
	v := &r.Verdict
	if !v.Valley && v.ASPA != verify.PathInvalid && v.OTC != verify.OTCLeak && r.path.transit == 0 {
		return nil, nil
	}
	var f finding
	t, found := d.locateLeak(r, &f)
	// A forged link fails the same checks as a leak, and is reported once.
	if !found || hijack != nil && hijack.episode.forged && t.from == r.path.origin {
		return nil, nil
	}
	old := d.marks.get(r.Old.Tag)
	x := old.crossing
	if x == nil || x.triple != t {
		x = d.crossing(t)
	}
	x.seen = d.now
	displaces := r.Old.Attrs != 0 && r.Old.Attrs != r.AttrsID && old.crossing == nil
	isNew := old.crossing != x && r.arrival == asNews && r.Event != rib.Rescore
	if isNew && (displaces || d.informed(r.Change)) && d.surges(x) {
		x.memory, x.episode = memory{since: d.now, seen: d.now, trust: provisional}, nil
	}
	f.suspect, f.victim, f.crossing, f.class = t.leaker, r.path.origin, pairOf(t.from, t.to), ProviderToProvider
	f.addPlace(r)
	young := d.now-x.since < seconds(joinWindow) || x.trust == lapsed
	f.addIf(young && displaces, displaced, 0)
	s := old.leak
	if s == nil || s.episode != x.episode {
		s = d.leakSighting(r.PrefixID, x)
	}
	if s != nil {
		return x, d.support(s, &f, r)
	}
	if x.episode == nil && !f.proven() && (x.normal(d.now) || r.arrival == inTransfer) {
		return x, nil
	}
	return x, d.sightLeak(&f, r, x, young)
}

func (d *Detector) crossing(t triple) *crossing {
	x := d.crossings[t]
	if x == nil {
		x = &crossing{triple: t, memory: memory{since: d.now, trust: provisional}}
		d.crossings[t] = x
	}
	return x
}

// sightLeak takes a prefix that is new to its crossing.
func (d *Detector) sightLeak(f *finding, r *route, x *crossing, young bool) *sighting {
	d.describeLeak(f, r, x, young)
	if x.episode == nil || d.closed(x.episode) {
		d.beginLeak(f, r, x)
		if s := d.leakSighting(r.PrefixID, x); s != nil {
			return d.support(s, f, r)
		}
	}
	f.signs |= x.outset
	return d.sight(x.episode, f, r, young && r.arrival == asNews)
}

// surges counts one more new route, and reports whether the crossing is a
// familiar one that has suddenly grown out of all proportion.
func (d *Detector) surges(x *crossing) bool {
	if d.now-x.window >= seconds(burstWindow) {
		x.window, x.gained, x.base = d.now, 0, x.peak
	}
	x.gained++
	familiar := x.normal(d.now) || x.episode != nil && (x.episode.footing == standing || d.now-x.since >= seconds(joinWindow))
	return familiar && x.gained >= max(surgeRoutes, x.base)
}

// leakSighting returns the prefix's sighting in the crossing's episode, or in
// an earlier one of the leaker's that takes no more prefixes.
func (d *Detector) leakSighting(id rib.PrefixID, x *crossing) *sighting {
	if x.episode == nil {
		return nil
	}
	for s := range d.sightings.of(id) {
		if e := s.episode; e == x.episode || e.Kind == Leak && e.Suspect == x.leaker && d.closed(e) {
			return s
		}
	}
	return nil
}

// beginLeak gives the crossing an episode.
func (d *Detector) beginLeak(f *finding, r *route, x *crossing) {
	x.outset = 0
	switch {
	case r.arrival != asNews, x.normal(d.now), x.episode != nil, r.Event == rib.Rescore && d.now-r.state.since >= warmUp:
		x.outset = 1 << alreadyThere
	case x.trust == lapsed:
		x.since = d.now
		if !f.proven() {
			x.outset = 1 << recurring
		}
	case d.informed(r.Change):
		x.outset = 1 << novel
	case d.now-d.first < warmUp:
		x.outset = 1 << noBaseline
	case f.signs.has(displaced):
		x.outset = 1 << novel
	}
	f.signs |= x.outset
	x.episode, x.trust = d.episodeFor(Leak, f), disputed
}

// describeLeak adds what is worked out once for each prefix.
func (d *Detector) describeLeak(f *finding, r *route, x *crossing, young bool) {
	f.class = d.leakClass(r, x.triple)
	g := d.context.Graph
	for _, neighbor := range [...]rib.ASN{x.from, x.to} {
		f.addIf(d.context.Orgs.Siblings(x.leaker, neighbor), sameOrg, neighbor)
		// An ASPA that lacks one of its providers makes that provider look like a leaker.
		f.addIf(f.signs&proof == 1<<aspaInvalid && !r.Verdict.Valley && g.Rel(x.leaker, neighbor) == rib.Customer, providerOrCustomer, neighbor)
	}
	f.addIf(d.context.Orgs.Siblings(x.leaker, r.path.origin), sameOrg, r.path.origin)
	f.addIf(slices.Contains(d.watch.scrubbers, x.leaker), scrubbing, x.leaker)
	f.addIf(g.IsTransitFree(x.leaker) && !f.proven(), transitFree, 0)
	f.addIf(r.Prefix.Addr().Is6() && !f.proven(), ipv6Relationships, 0)
	for _, as := range [...]rib.ASN{x.leaker, x.from, x.to} {
		f.addIf(g.IsRouteServer(as), routeServer, as)
	}
	if young && !r.state.announced && !r.state.predates && r.arrival == asNews && d.informed(r.Change) {
		var buf [8]rib.PrefixID
		covers := d.appendCovers(buf[:0], r.Prefix)
		f.addIf(len(covers) > 0, leakedSpecifics, 0)
	}
}
