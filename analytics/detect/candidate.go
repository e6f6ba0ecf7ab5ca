package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/evidence"
	"github.com/leakscope/leakscope/rib"
)

// candidate is a route that may be a leak or a hijack, with the evidence that
// the checks have found so far.
type candidate struct {
	class   Class
	suspect rib.ASN
	// victim is the AS whose space or route it is. There is a secondVictim if,
	// say, a ROA names one AS and another originates the covering route.
	victim, secondVictim rib.ASN
	// victimPrefix is the victim's prefix: the route's own, a covering one, or 0.
	victimPrefix rib.PrefixID
	// neighbors is the AS that a leaker learned the route from, and the one that it passed it to.
	neighbors aspath.Pair

	tags evidence.Set
	// tagAS has the AS that each tag's text mentions.
	tagAS [evidence.Count]rib.ASN
}

// add records a tag. as fills in the {as} of its text, and is 0 if that has none.
func (c *candidate) add(t evidence.Tag, as rib.ASN) {
	c.tags.Add(t)
	c.tagAS[t] = as
}

func (c *candidate) addIf(holds bool, t evidence.Tag, as rib.ASN) {
	if holds {
		c.add(t, as)
	}
}

// hasViolation reports whether the route breaks a ROA, an ASPA, OTC or the watch list.
func (c *candidate) hasViolation() bool { return c.tags.HasAny(evidence.Violations) }

// onlyViolationIs reports whether the route has the violation t and no other.
func (c *candidate) onlyViolationIs(t evidence.Tag) bool {
	return c.tags.Intersect(evidence.Violations) == evidence.Of(t)
}

// hasExplanation reports whether the route has an ordinary reason.
func (c *candidate) hasExplanation() bool { return c.tags.HasAny(evidence.Explanations) }

func (c *candidate) basis() evidenceBasis {
	switch {
	case c.tags.Has(evidence.AlreadyThere):
		return baseline
	case c.hasExplanation():
		return explained
	default:
		return unexplained
	}
}

// addVantagePoint adds what follows from where in a monitored router the route was seen.
func (c *candidate) addVantagePoint(r *route) {
	if !r.Session.Router {
		return
	}
	own, outbound := c.suspect == r.Session.LocalAS, r.Peer.View.Outbound()
	isLeak := c.class.LeakType() != 0
	c.addIf(own && outbound, evidence.OwnNetwork, 0)
	c.addIf(isLeak && !own && !outbound && c.suspect == r.Peer.AS, evidence.DirectNeighbor, 0)
	c.addIf(own && r.Peer.View == rib.OutPrePolicy, evidence.BeforePolicy, 0)
}
