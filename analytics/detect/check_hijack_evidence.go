package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/rib"
)

// recentVictim is how long an origin must have been seen to be taken for the holder.
const recentVictim = 10 * clock.Minute

// addViolations adds what is wrong with the origin whatever the history.
func (h *hijackCheck) addViolations(c *candidate) {
	c.addIf(h.rovInvalid() && !h.authorized(), fact.ROVInvalid, 0)
	c.addIf(h.unexpectedOrigin(), fact.UnexpectedOrigin, h.path.origin)
}

// nameVictim takes for the victim the AS that the watch list or a ROA expects instead.
func (h *hijackCheck) nameVictim(c *candidate) {
	if c.facts.Has(fact.UnexpectedOrigin) && len(h.watched.Origins) > 0 {
		c.victim = h.watched.Origins[0]
	} else if c.facts.Has(fact.ROVInvalid) {
		c.victim = h.roas().holder
	}
}

// addRouteEvidence adds the facts that may differ between the routes to one
// prefix. It runs for every route of a hijack, and the rest only for the first.
func (h *hijackCheck) addRouteEvidence(c *candidate) {
	c.addIf(h.splInvalid(), fact.SPLInvalid, h.path.origin)
	c.addIf(h.aspaInvalid(), fact.ASPAInvalid, h.Verdict.Up.Customer)
	c.addIf(h.Attrs.IsBlackhole(h.Prefix), fact.Blackhole, 0)
	c.addIf(h.privateCustomer, fact.PrivateCustomer, h.Session.LocalAS)
	c.addIf(h.replacesOtherOrigin(c), fact.Displaced, 0)
	// Many ROV-invalid routes are permanent misconfigurations.
	if c.onlyViolationIs(fact.ROVInvalid) && !c.facts.Has(fact.Displaced) && !h.hasBaseline() {
		c.addIf(!h.peerHadCoveringRoute(c), fact.MaybeOld, 0)
	}
	c.addIf(h.victimIsOnPath(c), fact.VictimOnPath, c.victim)
	c.addVantagePoint(h.route)
}

// victimIsOnPath reports whether the victim passed the route on, as AS64496 did
// in 64500 64496 64511, or is in the AS set of an aggregate, as in 64500 {64496}.
func (h *hijackCheck) victimIsOnPath(c *candidate) bool {
	hops := h.path.hops
	// A router's own AS is on every path that it sends, which endorses nothing.
	if c.victim != h.path.own && slices.Contains(hops[:slices.Index(hops, c.suspect)], c.victim) {
		return true
	}
	return h.Attrs.Path.HasSet() && slices.Contains(h.Attrs.Path.ASNs, c.victim) && !slices.Contains(hops, c.victim)
}

// replacesOtherOrigin reports whether the peer's previous route had another
// origin or, if this one is forged, another neighbour next to it.
func (h *hijackCheck) replacesOtherOrigin(c *candidate) bool {
	if h.Old.Attrs == 0 || h.Old.Attrs == h.AttrsID {
		return false
	}
	var buf [16]rib.ASN
	neighbor, origin := aspath.LastLink(aspath.Held(h.tables, h.Old.Attrs, buf[:]))
	return origin != h.path.origin || c.class.forged() && neighbor != h.path.neighbor
}

// peerHadCoveringRoute reports whether the peer had already sent the victim's
// covering route without this one, which suggests that this one is new.
func (h *hijackCheck) peerHadCoveringRoute(c *candidate) bool {
	if c.victimPrefix == 0 || c.victimPrefix == h.PrefixID {
		return false
	}
	return h.origins.Prefix(c.victimPrefix).Usual.Since < h.clock.Now &&
		h.tables.Get(rib.Key{Peer: h.PeerID, Prefix: c.victimPrefix, PathID: h.PathID}).Attrs != 0
}

// addRelationship adds what the context and the history say of the suspect's
// right to the victim's space.
func (h *hijackCheck) addRelationship(c *candidate) {
	suspect, victim, neighbor := c.suspect, c.victim, h.path.neighbor
	c.addIf(h.watch.scrubs(suspect, h.Prefix, victim), fact.ScrubbingProvider, suspect)
	// In a lab every AS is private, so there a private origin explains nothing.
	if aspath.IsPrivate(suspect) && neighbor != 0 && !aspath.IsPrivate(neighbor) && !aspath.IsPrivate(victim) {
		c.add(fact.PrivateOrigin, neighbor)
	}
	if victim == 0 {
		return
	}
	graph, links := h.context.Graph, &h.history.Links
	c.addIf(h.context.Orgs.Siblings(suspect, victim), fact.SameOrg, victim)
	role := graph.Rel(suspect, victim)
	c.addIf(role == rib.Provider || role == rib.Customer, fact.ProviderOrCustomer, victim)
	if i := slices.Index(h.path.hops, suspect); i > 0 {
		upstream := h.path.hops[i-1]
		c.addIf(graph.Rel(victim, upstream) == rib.Provider || links.Normal(upstream, victim), fact.SameUpstream, upstream)
	}
	if !c.class.forged() {
		linked := role == rib.UnknownRole && !c.forged && (links.Normal(suspect, victim) || links.Normal(victim, suspect))
		c.addIf(linked || h.context.aspaJoins(victim, suspect), fact.ProviderOrCustomer, victim)
		// A route that is checked again may itself have made the pair known.
		knownPair := h.rechecked == nil && h.history.SharedSpace.Normal(aspath.Unordered(suspect, victim))
		c.addIf(knownPair && !c.hasExplanation(), fact.KnownPair, victim)
	}
	c.addIf(!c.hasExplanation() && c.victimPrefix != 0 && graph.Degree(victim) > 0, fact.Unrelated, victim)
}

// addVictimHistory adds whether the victim was announcing its space, and whether the prefix is new.
func (h *hijackCheck) addVictimHistory(c *candidate) {
	if c.victimPrefix != 0 {
		active := h.origins.Announces(c.victimPrefix, c.victim)
		c.addIf(active, fact.VictimActive, c.victim)
		c.addIf(!active && h.origins.Prefix(c.victimPrefix).Withdrawn, fact.VictimAbsent, c.victim)
		victim := h.origins.Get(c.victimPrefix, c.victim)
		listed := h.OnlyMine && (slices.Contains(h.watched.Origins, c.victim) || h.watch.hasAS(c.victim))
		c.addIf(victim != nil && !listed && h.clock.Since(victim.Since) < recentVictim, fact.RecentVictim, c.victim)
	}
	c.addIf(!h.hasBaseline(), fact.FirstSight, 0)
	switch {
	case h.lacksBaseline(c):
		c.add(fact.NoBaseline, 0)
	case h.hasBaseline() && !h.past.Announced && !h.inTable():
		c.add(fact.NewPrefix, 0)
	}
}

// lacksBaseline reports whether too little has been seen to tell whether the route is new.
func (h *hijackCheck) lacksBaseline(c *candidate) bool {
	switch {
	case !h.past.Announced && h.past.Predates:
		return true // The prefix had some route before the data began, but whose?
	case h.hasBaseline() || h.Old.Attrs != 0:
		return false
	default:
		return c.victimPrefix == 0 || h.clock.WarmingUp() && !h.peerHadCoveringRoute(c)
	}
}
