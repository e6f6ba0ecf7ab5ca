package detect

import (
	"net/netip"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/rib"
)

// maxPrepends is the largest origin that is taken for a number of times to prepend.
const maxPrepends = 20

// isPrependSlip reports whether the path ends like 64500 64496 3, where the victim
// AS64496 meant to prepend three times.
func (h *hijackCheck) isPrependSlip(victim rib.ASN) bool {
	p := h.path
	return p.origin <= maxPrepends && p.neighbor != 0 && h.context.Graph.Rel(p.neighbor, p.origin) == rib.UnknownRole &&
		(p.neighbor == victim || victim <= maxPrepends || h.history.Links.Normal(p.neighbor, victim) || h.context.Graph.Rel(victim, p.neighbor) == rib.Provider)
}

// isTypo reports whether a suspect's number may be the victim's, mistyped. Numbers of up
// to three digits are often that near to one another by chance, and so are those of a lab.
func isTypo(suspect, victim rib.ASN) bool {
	return max(suspect, victim) >= 1000 && aspath.OneKeystroke(suspect, victim) && !(aspath.IsReserved(suspect) && aspath.IsReserved(victim))
}

// noteCorrection takes a prefix that is new to its origin, and looks for a hijack by that
// origin which it puts right:
//
//	13:00  AS64511 announces another network's 198.51.10.0/24
//	13:20  it announces 198.51.100.0/24, which is what it meant, and withdraws the other
func (t *tracker) noteCorrection(r *route) {
	const maxSlips = 3
	o := t.latest[identity{kind: Hijack, suspect: r.path.origin, basis: unexplained}]
	if o == nil || len(o.affected) > maxSlips {
		return
	}
	for _, p := range o.affected {
		if t.clock.Since(p.since) <= maxResponseDelay && isPrefixTypo(t.tables.Prefix(p.id), r.Prefix) {
			p.meant = r.PrefixID
		}
	}
}

// confirmCorrection takes a prefix for a slip once it has given way to the one that was meant.
func (t *tracker) confirmCorrection(p *affectedPrefix) {
	if p.meant == 0 || p.facts.Has(fact.PrefixTypo) {
		return
	}
	routes := t.countRoutes(p.meant)
	if o := p.observation; 2*routes >= o.peakRoutes && 100*p.routes < competingPercent*routes {
		p.addFact(fact.PrefixTypo, 0)
		o.changedQuietly()
	}
}

// isPrefixTypo reports whether two IPv4 prefixes are one keystroke apart, in one octet or in the length.
func isPrefixTypo(a, b netip.Prefix) bool {
	if !a.Addr().Is4() || !b.Addr().Is4() {
		return false
	}
	numbers := func(p netip.Prefix) [5]byte {
		o := p.Addr().As4()
		return [5]byte{o[0], o[1], o[2], o[3], byte(p.Bits())}
	}
	x, y := numbers(a), numbers(b)
	slips := 0
	for i := range x {
		if x[i] != y[i] && !aspath.OneKeystroke(uint32(x[i]), uint32(y[i])) {
			return false
		}
		if x[i] != y[i] {
			slips++
		}
	}
	return slips == 1
}
