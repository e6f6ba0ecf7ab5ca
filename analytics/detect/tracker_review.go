package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/rib"
)

const (
	// competingPercent is the least share of a prefix's routes that shows its victim
	// to be still there. A few routes are always stuck, or stay within a closed network.
	competingPercent = 10
	// reviewedRoutes is the fewest routes of a suspect that show how peers divide.
	reviewedRoutes = 3
	// takeoverPeers is the fewest peers that must switch for a takeover.
	takeoverPeers = 5
)

// reviewHijacks looks at each hijacked prefix once more, whenever routing has
// converged. A hijack and a move to another origin begin alike. But a hijack
// competes with the victim's routes, and after a move those are gone everywhere.
func (t *tracker) reviewHijacks(at clock.Time) {
	for _, o := range t.open {
		if o.Kind != Hijack || o.basis == baseline {
			continue
		}
		for _, p := range o.affected {
			t.confirmCorrection(p)
			if !p.mayBeReviewed() || at < p.since+history.Probation {
				continue
			}
			changed := t.history.Origins.Prefix(p.victimPrefix).Changed
			if p.reviewedAt == 0 || changed > p.reviewedAt && at >= changed+clock.Seconds(model.Brief) {
				p.reviewedAt = max(changed, 1)
				t.review(p, true)
			}
		}
	}
}

// reviewBeforeWithdrawal looks at a hijacked prefix whose routes begin to go before
// its review is due, as they do after a short failover. It does so every ten seconds at most.
func (t *tracker) reviewBeforeWithdrawal(p *affectedPrefix, c *Change) {
	const interval = 10
	if p.observation.Kind == Hijack && !c.Flushed && p.mayBeReviewed() && t.clock.Since(max(p.since, p.lookedAt)) >= interval {
		p.lookedAt = t.clock.Now
		t.review(p, false)
	}
}

// hardlySeen reports whether few of the peers that have the covering route hold a
// route's prefix. Its origin then has no routes to compete with a new one.
func (t *tracker) hardlySeen(r *route) bool {
	var buf [8]rib.PrefixID
	covering := t.history.Origins.AppendCovering(buf[:0], r.Prefix)
	return r.hasBaseline() && len(covering) > 0 && 100*t.countRoutes(r.PrefixID) < competingPercent*t.countRoutes(covering[0])
}

// countRoutes returns how many routes to a prefix the peers hold.
func (t *tracker) countRoutes(id rib.PrefixID) (routes uint32) {
	for range t.tables.RoutesTo(id) {
		routes++
	}
	return routes
}

func (p *affectedPrefix) mayBeReviewed() bool {
	return !p.reviewed && p.routes >= reviewedRoutes && p.victimPrefix != 0 && !p.facts.HasAny(fact.Violations)
}

func (t *tracker) review(p *affectedPrefix, converged bool) {
	coveringRouteStays := p.victimPrefix != p.id && !t.history.Origins.Prefix(p.victimPrefix).Withdrawn
	absent := p.facts.Has(fact.VictimAbsent)
	if coveringRouteStays || absent && !(converged && p.victimLeftLater) {
		return
	}
	var otherRoutes uint32
	for _, held := range t.tables.RoutesTo(p.victimPrefix) {
		if t.routes.get(held.Tag).hijack != p && t.routes.whyHidden(held.Tag) == "" {
			otherRoutes++
		}
	}
	competes := 100*otherRoutes >= competingPercent*(otherRoutes+p.routes)
	switch {
	case !competes && !absent:
		p.addFact(fact.VictimAbsent, p.victim)
		p.victimLeftLater = p.facts.Has(fact.Takeover)
	case competes && absent:
		p.removeFacts(fact.Of(fact.VictimAbsent))
	case competes && converged && !p.facts.Has(fact.Takeover) && t.isTakeover(p):
		p.addFact(fact.Takeover, p.victim)
	default:
		return
	}
	p.observation.changedQuietly()
}

// isTakeover reports whether a new origin has replaced an established, unrelated one at many peers.
func (t *tracker) isTakeover(p *affectedPrefix) bool {
	if !p.facts.Has(fact.OriginConflict) || p.facts.HasAny(fact.Explanations) {
		return false
	}
	if p.displacements < takeoverPeers || t.sessionsWith(p) < takeoverPeers {
		return false
	}
	victim := t.history.Origins.Get(p.id, p.victim)
	return victim != nil && victim.Trust.Believed() && victim.Since+clock.WarmUp <= p.since
}
