package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/rib"
)

// findForger looks for an AS that made up the rest of the path, and returns it and
// the AS that it claims to have the route from, or zeros. A forger controls all
// that is to its right. In
//
//	64501 64511 64499 64500 64496
//
// AS64511 is a small network that has never carried the victim's routes, and nothing
// links it to AS64499. Of several such ASes it takes the one nearest the peer.
//
// With orValley, it also takes one that passed the route up from a provider or a peer.
func (h *hijackCheck) findForger(victim rib.ASN, orValley bool) (forger, claimed rib.ASN) {
	hops, graph, reach := h.path.hops, h.context.Graph, &h.history.Reach
	if h.inTable() || h.Event == rib.Rescore && h.Old.Tag == 0 {
		return 0, 0
	}
	end := slices.Index(hops, h.path.origin)
	for p := range h.tracker.byPrefix.all(h.PrefixID) {
		if i := slices.Index(hops[:end], p.observation.Suspect); i >= 0 && p.observation.forged {
			return hops[i], hops[i+1]
		}
	}
	for i := h.path.firstTransit; i < end; i++ {
		as, next := hops[i], hops[i+1]
		small := graph.Degree(as) > 0 && len(graph.Customers(as)) < transitCustomers && reach.Established(as) < 2*transitCustomers
		if !small || as == victim || h.tracker.surges[as].active() || graph.IsRouteServer(as) || graph.Rel(as, h.receiverAt(i)) == rib.Customer {
			continue
		}
		if graph.Rel(as, victim) != rib.UnknownRole || reach.Usual(as, victim) || reach.Usual(as, h.path.origin) || h.context.Orgs.Siblings(as, next) {
			continue
		}
		role := graph.Rel(as, next)
		unknown := role == rib.UnknownRole && next != aspath.Trans && !graph.IsRouteServer(next) && !h.context.aspaJoins(as, next) && !h.history.Links.Normal(as, next)
		if unknown || orValley && role != rib.UnknownRole && role != rib.Customer {
			return as, next
		}
	}
	return 0, 0
}

// blame moves the suspicion from a wrong origin to an AS in front of it, if that fits the path better.
func (h *hijackCheck) blame(c *candidate) {
	hops, origin := h.path.hops, h.path.origin
	if c.victim == 0 || h.knownOrigin() || c.victim <= maxPrepends && origin <= maxPrepends {
		return
	}
	if upstream := h.upstreamOfPrivateOrigin(c); upstream != 0 {
		c.suspect = upstream
		return
	}
	forger, claimed := h.findForger(c.victim, false)
	switch {
	case forger == 0 || slices.Contains(hops[:slices.Index(hops, forger)], c.victim):
	case claimed == origin && isTypo(origin, c.victim) && len(h.context.Graph.Customers(forger)) > 0:
		// It may be a provider of the victim that is not listed.
	case claimed == origin && c.hasViolation():
		c.otherSuspect = forger
	default:
		c.suspect = forger
		c.add(fact.ForgedPath, claimed)
		if claimed == origin {
			c.otherSuspect = origin // It may be a new customer.
			c.addIf(len(h.context.Graph.Customers(forger)) > 0, fact.SellsTransit, 0)
		}
	}
}

// upstreamOfPrivateOrigin returns the AS that answers for a private origin, as
// AS64511 does in 64501 64511 65001. It returns 0 if that AS may be serving the victim.
func (h *hijackCheck) upstreamOfPrivateOrigin(c *candidate) rib.ASN {
	hops, links := h.path.hops, &h.history.Links
	if !aspath.IsPrivate(h.path.origin) || aspath.IsPrivate(c.victim) || c.hasViolation() || slices.Contains(hops, c.victim) {
		return 0
	}
	for _, as := range slices.Backward(hops) {
		if aspath.IsPrivate(as) {
			continue
		}
		related := h.context.Graph.Rel(as, c.victim) != rib.UnknownRole || h.context.Orgs.Siblings(as, c.victim) ||
			links.Normal(as, c.victim) || links.Normal(c.victim, as)
		if related || as == h.path.own {
			return 0
		}
		return as
	}
	return 0
}

// ownerIsBack reports whether the origin is taking its prefix back from the one
// that was seen first. It then gives up the belief in that one.
func (h *hijackCheck) ownerIsBack() bool {
	other := h.origins.Get(h.PrefixID, h.owner.AS)
	if h.ownerPrefix != h.PrefixID || other == nil {
		return false
	}
	origin, graph := h.path.origin, h.context.Graph
	// 64500 64496 3 was seen, and now 64500 64496 is.
	slip := other.AS <= maxPrepends && h.history.Links.Has(origin, other.AS) && graph.Rel(origin, other.AS) == rib.UnknownRole
	// 64500 6496 was seen, and the relationships know only the link to AS64496.
	typo := isTypo(origin, other.AS) && graph.Rel(h.path.neighbor, origin) != rib.UnknownRole &&
		graph.Rel(h.path.neighbor, other.AS) == rib.UnknownRole && h.history.Links.Has(h.path.neighbor, other.AS)
	// A leak may strip the paths of some routes, which makes the leaker their origin.
	s := h.tracker.surges[other.AS]
	leaked := s.active() && other.Since >= clock.FromTime(s.observation.Start)
	if slip || typo || leaked {
		other.Trust = history.Disputed
		return true
	}
	var buf [8]rib.PrefixID
	covering := h.origins.AppendCovering(buf[:0], h.Prefix)
	if len(covering) == 0 || h.origins.Prefix(covering[0]).Usual.AS != origin {
		return false
	}
	// A block that was announced after the prefix gives no right to it, unless the other origin is new too.
	block := h.origins.Prefix(covering[0]).Usual
	return block.Trust.Believed() && (block.Since <= other.Since || !h.hasBaseline() && h.clock.Since(other.Since) < recentVictim)
}
