package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/evidence"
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
	v := &r.Verdict
	if !v.Valley && v.ASPA != verify.PathInvalid && v.OTC != verify.OTCLeak && r.path.transit == 0 {
		return nil, nil
	}
	l := leakCheck{route: r, checker: ck}
	return l.run(hijack)
}

// leakCheck looks into one route whose path fails some check.
type leakCheck struct {
	*route
	*checker
	triple *leakTriple
	// recent is set if the triple appeared within joinWindow, or is coming back.
	recent bool
}

func (l *leakCheck) run(hijack *affectedPrefix) (*leakTriple, *affectedPrefix) {
	var c candidate
	ases, found := l.findLeaker(&c)
	// A forged link fails the same checks as a leak, and is reported only as a hijack.
	if !found || hijack != nil && hijack.observation.forged && ases.from == l.path.origin {
		return nil, nil
	}
	now := l.clock.Now
	old := l.tracker.routes.get(l.Old.Tag)
	t := old.triple
	if t == nil || t.asTriple != ases {
		t = l.tracker.triples.get(ases, now)
	}
	t.Seen = now
	displacesClean := l.Old.Attrs != 0 && l.Old.Attrs != l.AttrsID && old.triple == nil
	newToTriple := old.triple != t && !l.inTable() && l.Event != rib.Rescore
	if newToTriple && (displacesClean || l.hasBaseline()) {
		t.countNewRoute(now)
	}
	l.triple = t
	l.recent = t.age(now) < joinWindow || t.Trust == history.Lapsed

	c.class = ProviderToProvider // classify refines it, once for each prefix.
	c.suspect, c.victim = ases.leaker, l.path.origin
	c.neighbors = aspath.PairOf(ases.from, ases.to)
	c.addVantagePoint(l.route)
	c.addIf(l.recent && displacesClean, evidence.Displaced, 0)

	// Is it one more route of a leak that is going on?
	p := old.leak
	if p == nil || p.observation != t.observation {
		p = l.leakedPrefix()
	}
	if p != nil {
		return t, l.updatePrefix(p, &c, l.route)
	}
	if t.observation == nil && !c.hasViolation() && (t.Normal(now) || l.arrival == peers.InTransfer) {
		return t, nil
	}
	return t, l.addPrefix(&c)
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
			return l.updatePrefix(p, c, l.route)
		}
	}
	c.tags = c.tags.Union(t.startTags.Set)
	return l.tracker.addPrefix(t.observation, c, l.route, l.recent && !l.inTable())
}

// startLeak gives the triple an observation, and decides whether the triple is new.
func (l *leakCheck) startLeak(c *candidate) {
	t, now := l.triple, l.clock.Now
	oldRouteRescored := l.Event == rib.Rescore && l.clock.Since(l.past.Usual.Since) >= clock.WarmUp
	var tags evidence.Set
	switch {
	case l.inTable(), t.Normal(now), t.observation != nil, oldRouteRescored:
		tags.Add(evidence.AlreadyThere)
	case t.Trust == history.Lapsed:
		t.Since = now
		if !c.hasViolation() {
			tags.Add(evidence.Recurring)
		}
	case l.hasBaseline():
		tags.Add(evidence.Novel)
	case l.clock.WarmingUp():
		tags.Add(evidence.NoBaseline)
	case c.tags.Has(evidence.Displaced):
		tags.Add(evidence.Novel)
	}
	c.tags = c.tags.Union(tags)
	t.startTags = evidence.Stored{Set: tags}
	t.observation = l.tracker.observationFor(Leak, c)
	t.Trust = history.Disputed
}

// addPrefixEvidence adds the tags that are worked out once for each prefix of a leak.
func (l *leakCheck) addPrefixEvidence(c *candidate) {
	t, graph, orgs := l.triple, l.context.Graph, l.context.Orgs
	// If an AS forgets a provider in its ASPA, that provider looks like a leaker.
	aspaAlone := c.onlyViolationIs(evidence.ASPAInvalid) && !l.Verdict.Valley
	for _, neighbor := range [...]rib.ASN{t.from, t.to} {
		c.addIf(orgs.Siblings(t.leaker, neighbor), evidence.SameOrg, neighbor)
		c.addIf(aspaAlone && graph.Rel(t.leaker, neighbor) == rib.Customer, evidence.ProviderOrCustomer, neighbor)
	}
	c.addIf(orgs.Siblings(t.leaker, l.path.origin), evidence.SameOrg, l.path.origin)
	c.addIf(l.watch.scrubs(t.leaker, l.Prefix, l.path.origin), evidence.ScrubbingProvider, t.leaker)
	c.addIf(graph.IsTransitFree(t.leaker) && !c.hasViolation(), evidence.TransitFree, 0)
	c.addIf(l.Prefix.Addr().Is6() && !c.hasViolation(), evidence.IPv6Relationships, 0)
	for _, as := range [...]rib.ASN{t.leaker, t.from, t.to} {
		c.addIf(graph.IsRouteServer(as), evidence.RouteServer, as)
	}
	newPrefix := l.hasBaseline() && !l.inTable() && !l.past.Announced && !l.past.Predates
	if l.recent && newPrefix {
		var buf [8]rib.PrefixID
		covering := l.history.Origins.AppendCovering(buf[:0], l.Prefix)
		c.addIf(len(covering) > 0, evidence.MoreSpecifics, 0)
	}
}
