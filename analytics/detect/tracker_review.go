package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/evidence"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
)

// competingPercent is the least share of a prefix's routes that shows its victim
// to be still there. A few routes are always stuck, or stay within a closed network.
const competingPercent = 10

// reviewHijacks looks at each hijacked prefix once more, when routing has
// converged. A hijack and a move to another origin begin alike. But a hijack
// competes with the victim's routes, and after a move those are gone everywhere.
func (t *tracker) reviewHijacks(at clock.Time) {
	for _, o := range t.open {
		if o.Kind != Hijack || o.basis == baseline || o.routes == 0 {
			continue
		}
		for _, p := range o.affected {
			due := !p.reviewed && p.routes >= minWitnesses && at >= p.since+history.Probation
			if due && p.victimPrefix != 0 && !p.tags.HasAny(evidence.Violations) {
				p.reviewed = true
				t.review(p)
			}
		}
	}
}

func (t *tracker) review(p *affectedPrefix) {
	coveringRouteStays := p.victimPrefix != p.id && !t.history.Origins.Prefix(p.victimPrefix).Withdrawn
	if coveringRouteStays || p.tags.Has(evidence.VictimAbsent) {
		return
	}
	var otherRoutes uint32
	for _, held := range t.tables.RoutesTo(p.victimPrefix) {
		if t.routes.get(held.Tag).hijack != p && t.routes.whyHidden(held.Tag) == "" {
			otherRoutes++
		}
	}
	switch {
	case otherRoutes == 0:
		p.addTag(evidence.VictimAbsent, p.victim)
	case 100*otherRoutes >= competingPercent*(otherRoutes+p.routes) && t.isTakeover(p):
		p.addTag(evidence.Takeover, p.victim)
	default:
		return
	}
	p.observation.changedQuietly()
}

// isTakeover reports whether a new origin has replaced an established, unrelated one at many peers.
func (t *tracker) isTakeover(p *affectedPrefix) bool {
	if !p.tags.Has(evidence.OriginConflict) || p.tags.HasAny(evidence.Explanations) {
		return false
	}
	if p.displacements < wideNetworks || t.sessionsWith(p) < wideNetworks {
		return false
	}
	victim := t.history.Origins.Get(p.id, p.victim)
	return victim != nil && victim.Trust.Believed() && victim.Since+clock.WarmUp <= p.since
}
