package detect

import (
	"cmp"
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
	x := d.crossings[t]
	if x == nil {
		x = &crossing{triple: t, memory: memory{since: d.now, trust: provisional}}
		d.crossings[t] = x
	}
	x.seen = d.now
	old := d.marks.get(r.Old.Tag)
	displaces := r.Old.Attrs != 0 && r.Old.Attrs != r.AttrsID && old.crossing == nil
	isNew := old.crossing != x && r.arrival == asNews && r.Event != rib.Rescore
	if isNew && (displaces || d.informed(r.Change)) && d.surges(x) {
		x.memory, x.episode = memory{since: d.now, seen: d.now, trust: provisional}, nil
	}
	f.suspect, f.victim, f.crossing, f.class = t.leaker, r.path.origin, pairOf(t.from, t.to), ProviderToProvider
	f.addPlace(r)
	young := d.now-x.since < seconds(joinWindow) || x.trust == lapsed
	f.addIf(young && displaces, displaced, 0)
	if s := d.leakSighting(r.PrefixID, x); s != nil {
		return x, d.support(s, &f, r)
	}
	if x.episode == nil && !f.proven() && (x.normal(d.now) || r.arrival == inTransfer) {
		return x, nil
	}
	d.describeLeak(&f, r, x, young)
	if x.episode == nil || d.closed(x.episode) {
		d.beginLeak(&f, r, x)
		if s := d.leakSighting(r.PrefixID, x); s != nil {
			return x, d.support(s, &f, r)
		}
	}
	f.signs |= x.outset
	return x, d.sight(x.episode, &f, r, young && r.arrival == asNews)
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
	for _, s := range d.sightings[id] {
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
	case r.arrival != asNews || x.normal(d.now) || x.episode != nil:
		x.outset = 1 << alreadyThere
	case x.trust == lapsed:
		if x.since = d.now; !f.proven() {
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
		f.addIf(slices.Contains(d.watch.scrubbers, x.leaker), scrubbing, x.leaker)
		// An ASPA that lacks one of its providers makes that provider look like a leaker.
		f.addIf(f.signs&proof == 1<<aspaInvalid && !r.Verdict.Valley && g.Rel(x.leaker, neighbor) == rib.Customer, providerOrCustomer, neighbor)
	}
	f.addIf(d.context.Orgs.Siblings(x.leaker, r.path.origin), sameOrg, r.path.origin)
	f.addIf(g.IsTransitFree(x.leaker) && !f.proven(), transitFree, 0)
	f.addIf(r.Prefix.Addr().Is6() && !f.proven(), otherFamily, 0)
	for _, as := range [...]rib.ASN{x.leaker, x.from, x.to} {
		f.addIf(g.IsRouteServer(as), routeServer, as)
	}
	if young && !r.state.announced && !r.state.predates && r.arrival == asNews && d.informed(r.Change) {
		var buf [8]rib.PrefixID
		covers := d.appendCovers(buf[:0], r.Prefix)
		f.addIf(len(covers) > 0, leakedSpecifics, 0)
	}
}

// locateLeak names the leaker, and adds each check that the route fails.
func (d *Detector) locateLeak(r *route, f *finding) (t triple, found bool) {
	v, hops := &r.Verdict, r.path.hops
	// ASPAs are the networks' own word, so they overrule inferred relationships.
	if v.Valley && !r.aspaValid() {
		t, found = triple{v.LeakerAS, v.FromAS, v.ToAS}, true
		f.add(valley, v.FromAS)
	}
	if r.aspaInvalid() {
		f.add(aspaInvalid, v.Up.Customer)
		if first, last := d.aspaSuspects(r); first >= 0 {
			// The relationships choose among the ASes that the ASPAs leave open.
			if i := slices.Index(hops, t.leaker); !found || i < last || i > first {
				t, found = r.tripleAt(first), true
				f.signs &^= 1 << valley
			}
		}
	}
	if v.OTC == verify.OTCLeak {
		if f.add(otcLeak, r.Attrs.OTC); !found {
			t, found = r.tripleAt(0), true
		}
	}
	if i := r.path.transit; i != 0 && (!found || t.leaker == hops[i]) {
		f.add(unexpectedTransit, 0)
		t, found = r.tripleAt(i), true
	}
	// A collector asks for the full table, so giving it one is no leak.
	toCollector := !r.Session.Router && t.leaker == hops[0] && (r.Role == rib.Provider || r.Role == rib.UnknownRole)
	// A path that returns to the AS that it came from is a loop or is poisoned.
	return t, found && !toCollector && t.from != t.to
}

// aspaSuspects returns the range of places in the path, from the origin's side,
// where the ASPAs allow the leaker to be. first is -1 if there is none.
func (d *Detector) aspaSuspects(r *route) (first, last int) {
	hops := r.path.hops
	first, last = slices.Index(hops, r.Verdict.Up.NotProvider), max(slices.Index(hops, r.Verdict.Down.NotProvider), 0)
	// An AS that passed the route to an attested customer did no wrong.
	for first > last && d.attests(hops[first-1], hops[first]) {
		first--
	}
	return first, last
}

// tripleAt returns the AS at a place in the path with its two neighbours.
func (r *route) tripleAt(i int) triple {
	hops := r.path.hops
	t := triple{leaker: hops[i], from: r.Attrs.OTC, to: r.Session.LocalAS}
	if i+1 < len(hops) {
		t.from = hops[i+1]
	}
	if i > 0 {
		t.to = hops[i-1]
	} else if r.Peer.View.Outbound() {
		t.to = r.Peer.AS
	}
	return t
}

// leakClass finds the type of RFC 7908. A neighbour that nothing is known of
// counts as a provider.
func (d *Detector) leakClass(r *route, t triple) Class {
	from, to := d.roleOf(t.leaker, t.from), d.roleOf(t.leaker, t.to)
	if t.leaker == r.path.hops[0] && r.Role != rib.UnknownRole {
		if to = r.Role; !r.Peer.View.Outbound() {
			to = to.Reverse()
		}
	}
	if from == rib.UnknownRole || to == rib.UnknownRole {
		if v, found := d.context.Graph.Valley(r.path.hops); found && v.Leaker == t.leaker {
			from, to = cmp.Or(from, v.FromRole), cmp.Or(to, v.ToRole)
		}
	}
	lateral := func(role rib.Role) bool { return role >= rib.LateralPeer }
	switch {
	case lateral(from) && lateral(to):
		return PeerToPeer
	case lateral(from):
		return PeerToProvider
	case lateral(to):
		return ProviderToPeer
	default:
		return ProviderToProvider
	}
}

// roleOf returns what a neighbour is to a leaker.
func (d *Detector) roleOf(leaker, neighbor rib.ASN) rib.Role {
	if providers, attested := d.providers(leaker); slices.Contains(providers, neighbor) {
		return rib.Provider
	} else if attested {
		return rib.LateralPeer
	}
	return d.context.Graph.Rel(leaker, neighbor)
}
