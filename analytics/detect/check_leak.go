package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// checkLeak returns the leak triple on the route's path, and the leaked prefix
// that the route belongs to. Both are nil for a clean path, and the prefix alone
// is nil if the triple is a normal one. hijack is what checkHijack returned.
func (ck *checker) checkLeak(r *route, hijack *affectedPrefix) (*leakTriple, *affectedPrefix) {
	if ck.rechecked != nil && r.path.transit == 0 {
		if old := ck.tracker.routes.get(r.Old.Tag); old.leak == nil {
			return old.triple, nil // The new list has nothing against it.
		}
	}
	v, surging := &r.Verdict, -1
	if r.path.unusual != r.path.noSurge {
		surging = ck.findSurge(r)
	}
	// Once a surge has stopped growing, an AS that leaks its routes further has a leak of its own.
	if surging > 0 && v.Valley && slices.Contains(r.path.hops[:surging], v.LeakerAS) && !ck.tracker.surges[r.path.hops[surging]].growing(ck.clock.Now) {
		surging = -1
	}
	if surging < 0 && !v.Valley && v.ASPA != verify.PathInvalid && v.OTC != verify.OTCLeak && r.path.transit == 0 && ck.betweenTransitFree(r) == 0 {
		return nil, nil
	}
	l := leakCheck{route: r, checker: ck, surging: surging, displaces: ck.displacesClean(r)}
	return l.run(hijack)
}

// displacesClean reports whether the route replaces one that was not suspicious.
func (ck *checker) displacesClean(r *route) bool {
	return r.Old.Attrs != 0 && r.Old.Attrs != r.AttrsID && r.Old.Tag == 0
}

// leakCheck looks into one route whose path fails some check.
type leakCheck struct {
	*route
	*checker
	triple *leakTriple
	// recent is set if the triple appeared within joinWindow, or is coming back.
	recent bool
	// surging is the index in the path of an AS whose surge the route belongs to, or -1.
	surging int
	// displaces is set if the route replaced a clean one.
	displaces bool
}

func (l *leakCheck) run(hijack *affectedPrefix) (*leakTriple, *affectedPrefix) {
	var c candidate
	ases, found := l.findLeaker(&c)
	// A forged link fails the same checks as a leak, and is reported only as a hijack.
	forged := hijack != nil && hijack.observation.forged && l.surging < 0
	declared := c.facts.Has(fact.OTCLeak) || c.facts.Has(fact.UnexpectedTransit)
	if !found || forged && (ases.from == l.path.origin || hijack.observation.Suspect == ases.leaker && !declared) {
		return nil, nil
	}
	now := l.clock.Now
	old := l.tracker.routes.get(l.Old.Tag)
	t := old.triple
	if t == nil || t.asTriple != ases {
		t = l.tracker.triples.get(ases, now)
	}
	t.Seen = now
	if l.surging >= 0 && l.path.hops[l.surging] == ases.leaker {
		return l.addToSurge(t, &c)
	}
	newToTriple := old.triple != t && !l.inTable() && l.Event != rib.Rescore
	if newToTriple && (l.displaces || l.hasBaseline()) {
		t.countNewRoute(now)
	}
	l.triple = t
	l.recent = t.age(now) < joinWindow || t.Trust == history.Lapsed

	l.describe(&c)

	// Is it one more route of a leak that is going on?
	p := old.leak
	if p == nil || p.observation != t.observation {
		p = l.leakedPrefix()
	}
	if p != nil {
		return t, l.updateLeaked(p, &c)
	}
	if t.observation == nil && !c.hasViolation() && (t.Normal(now) || l.arrival == peers.InTransfer) {
		return t, nil
	}
	return t, l.addPrefix(&c)
}

// describe adds what holds for each route of a triple.
func (l *leakCheck) describe(c *candidate) {
	t := l.triple
	c.class = ProviderToProvider // classify refines it, once for each prefix.
	c.suspect, c.victim = t.leaker, l.path.origin
	c.neighbors = aspath.PairOf(t.from, t.to)
	c.addVantagePoint(l.route)
	c.addIf(l.recent && l.displaces, fact.Displaced, 0)
}

// addToSurge takes a route of a surge. It is new, however familiar its triple is.
func (l *leakCheck) addToSurge(t *leakTriple, c *candidate) (*leakTriple, *affectedPrefix) {
	s := l.tracker.surges[t.leaker]
	o := s.observation
	l.triple, l.recent = t, true
	l.describe(c)
	p := l.tracker.byPrefix.in(l.PrefixID, o)
	if l.history.Reach.MarkLeaked(t.leaker, l.path.origin) {
		l.paths.clearCache()
	}
	if p != nil {
		return t, l.updateLeaked(p, c)
	}
	if !slices.Contains(s.receivers, t.to) {
		s.receivers = append(s.receivers, t.to)
	}
	if t.observation != o {
		t.Entry = history.Entry{Since: l.clock.Now, Seen: l.clock.Now, Trust: history.Disputed}
		t.observation, t.startFacts = o, fact.Stored{}
	}
	c.class = l.classify()
	c.addIf(l.hasBaseline() || l.displaces, fact.Novel, 0)
	l.addPrefixEvidence(c)
	return t, l.tracker.addPrefix(o, c, l.route, true)
}

// leakedPrefix finds the route's prefix in the triple's observation, or in an
// earlier one of the same leaker that takes no more prefixes. It may return nil.
func (l *leakCheck) leakedPrefix() *affectedPrefix {
	t := l.triple
	if t.observation == nil {
		return nil
	}
	for p := range l.tracker.byPrefix.all(l.PrefixID) {
		if o := p.observation; o == t.observation || o.Kind == Leak && o.Suspect == t.leaker && l.tracker.tooOldToGrow(o) {
			return p
		}
	}
	return nil
}

// addPrefix takes a prefix that is new to the triple.
func (l *leakCheck) addPrefix(c *candidate) *affectedPrefix {
	t := l.triple
	c.class = l.classify()
	l.addPrefixEvidence(c)
	if t.observation == nil || l.tracker.tooOldToGrow(t.observation) {
		l.startLeak(c)
		if p := l.leakedPrefix(); p != nil {
			return l.updateLeaked(p, c)
		}
	}
	c.facts = c.facts.Union(t.startFacts.Set)
	return l.tracker.addPrefix(t.observation, c, l.route, l.recent && !l.inTable())
}

// startLeak gives the triple an observation, and decides whether the triple is new.
func (l *leakCheck) startLeak(c *candidate) {
	t, now := l.triple, l.clock.Now
	oldRouteRescored := l.Event == rib.Rescore && l.clock.Since(l.past.Usual.Since) >= clock.WarmUp
	var tags fact.Set
	switch {
	case l.inTable(), t.Normal(now), t.observation != nil, oldRouteRescored:
		tags.Add(fact.AlreadyThere)
	case t.Trust == history.Lapsed:
		t.Since = now
		tags.Add(fact.Recurring)
	case l.hasBaseline():
		tags.Add(fact.Novel)
	case l.clock.WarmingUp():
		tags.Add(fact.NoBaseline)
	case c.facts.Has(fact.Displaced):
		tags.Add(fact.Novel)
	}
	c.facts = c.facts.Union(tags)
	t.startFacts = fact.Stored{Set: tags}
	t.observation = l.tracker.observationFor(Leak, c)
	t.Trust = history.Disputed
}

// addPrefixEvidence adds the facts that are worked out once for each prefix of a leak.
func (l *leakCheck) addPrefixEvidence(c *candidate) {
	t, graph, orgs := l.triple, l.context.Graph, l.context.Orgs
	// If an AS forgets a provider in its ASPA, that provider looks like a leaker.
	aspaAlone := c.onlyViolationIs(fact.ASPAInvalid) && !l.Verdict.Valley
	for _, neighbor := range [...]rib.ASN{t.from, t.to} {
		c.addIf(orgs.Siblings(t.leaker, neighbor), fact.SameOrg, neighbor)
		c.addIf(aspaAlone && graph.Rel(t.leaker, neighbor) == rib.Customer, fact.ProviderOrCustomer, neighbor)
	}
	c.addIf(orgs.Siblings(t.leaker, l.path.origin), fact.SameOrg, l.path.origin)
	c.addIf(l.watch.scrubs(t.leaker, l.Prefix, l.path.origin), fact.ScrubbingProvider, t.leaker)
	// Between two others of its kind, neither neighbour can be its customer. A full view has
	// such paths all day, from networks that have merged.
	noCustomer := l.OnlyMine && graph.IsTransitFree(t.from) && graph.IsTransitFree(t.to)
	c.addIf(graph.IsTransitFree(t.leaker) && !noCustomer, fact.TransitFree, 0)
	c.addIf(l.Prefix.Addr().Is6(), fact.IPv6Relationships, 0)
	for _, as := range [...]rib.ASN{t.leaker, t.from, t.to} {
		c.addIf(graph.IsRouteServer(as), fact.RouteServer, as)
	}
	if i := slices.Index(l.path.hops, t.leaker); i >= 0 {
		hops := l.path.hops
		// What an AS at the very front has carried is not remembered.
		c.addIf(i < l.path.firstTransit || l.path.unusual>>i&1 != 0, fact.NewBehind, 0)
		c.addIf(l.comesDown(l.route, i), fact.FromLarger, 0)
		c.addIf(slices.ContainsFunc(hops[:i], graph.IsTransitFree) && slices.ContainsFunc(hops[i+1:], graph.IsTransitFree) &&
			c.facts.Has(fact.FromLarger), fact.BetweenTransitFree, 0)
		c.addIf(l.tracker.surges[t.leaker].givesTransit(t.to, l.clock.Now), fact.StandingValley, t.to)
		c.addIf(l.actsAsProvider(l.route, i), fact.StandingValley, t.from)
		l.addDoubts(c, i)
	}
	newPrefix := l.hasBaseline() && !l.inTable() && !l.past.Announced && !l.past.Predates
	if l.recent && newPrefix {
		var buf [8]rib.PrefixID
		covering := l.history.Origins.AppendCovering(buf[:0], l.Prefix)
		c.addIf(len(covering) > 0, fact.MoreSpecifics, 0)
	}
}
