package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/verify"
)

// keptWithoutRPKI returns what a route goes on belonging to, because the RPKI
// showed it to be wrong and can say nothing of it now:
//
//	12:00  a hijack starts, which only a ROA shows
//	14:00  the RPKI data expires, and the route turns unchecked
//	16:00  a table dump repeats the route
//	18:00  the data is back
//
// That is one hijack, going on since 12:00.
func (ck *checker) keptWithoutRPKI(r *route) (m membership) {
	if r.Old.Tag == 0 {
		return m
	}
	old := ck.tracker.routes.get(r.Old.Tag)
	sameRoute := r.Old.Attrs == r.AttrsID
	if r.lacksProofOf(old.hijack) && (sameRoute || r.path.origin == old.hijack.observation.Suspect || r.path.origin == old.hijack.forgedOrigin && slices.Contains(r.path.hops, old.hijack.observation.Suspect)) {
		m.hijack = old.hijack
	}
	if r.lacksProofOf(old.leak) && sameRoute {
		m.triple, m.leak = old.triple, old.leak
	}
	return m
}

// lacksProofOf reports whether p, which may be nil, rests on a kind of RPKI data
// that the change was not checked against.
func (c *Change) lacksProofOf(p *affectedPrefix) bool {
	if p == nil || p.observation.retired {
		return false
	}
	v := &c.Verdict
	return p.facts.Has(fact.ROVInvalid) && (c.Anachronistic || v.ROV == verify.Unchecked) ||
		p.facts.Has(fact.SPLInvalid) && (c.Anachronistic || v.SPL == verify.Unchecked) ||
		p.facts.Has(fact.ASPAInvalid) && (c.Anachronistic || v.ASPA == verify.PathUnchecked)
}
