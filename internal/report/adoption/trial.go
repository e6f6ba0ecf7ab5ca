package adoption

import (
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
)

// Path is a leaked path, with at least one AS after the leaker.
type Path struct {
	Hops []rib.ASN
	// Monitored says that the leak was seen on the very session from the leaker to the first
	// hop, which is therefore not its customer. That hop is 0 if its AS is not known.
	Monitored bool
}

// route is a path with the verifications that it meets after the leaker.
type route struct {
	hops   []rib.ASN
	checks []check
}

// check is a verifier that receives hops[from:] from a neighbour with a role.
type check struct {
	from int
	role rib.Role
	// guessed says that only the leak itself shows the role.
	guessed bool
}

// newRoute finds the procedure of each verifier. Where the relationships lack a link, it is the
// lenient one for routes from a provider. But a transit-free network has no provider, and a leak
// means that the AS after the leaker is not its customer.
func newRoute(data audit.Data, leaker rib.ASN, p Path, verifies func(rib.ASN) bool) route {
	r := route{hops: p.Hops}
	at := slices.Index(p.Hops, leaker)
	for from := at; from > 0; from-- {
		verifier := p.Hops[from-1]
		if !verifies(verifier) {
			continue
		}
		c := check{from: from, role: data.Rel(verifier, p.Hops[from])}
		switch unknown := c.role == rib.UnknownRole; {
		case from == at && p.Monitored, unknown && data.Graph.IsTransitFree(verifier):
			c.role = rib.LateralPeer
		case from == at && unknown:
			c.role, c.guessed = rib.LateralPeer, true
		}
		r.checks = append(r.checks, c)
	}
	return r
}

// trial is one simulation: the published ASPAs, and one from each further AS that adopts.
type trial struct {
	data   audit.Data
	adopts func(rib.ASN) bool
	// cautious reads each link that the relationships lack in the way that lets the route pass.
	cautious bool
}

// lacksProviders reports whether an AS should have providers, and the relationships give none.
// Its ASPA is taken to rule out only its known customers and peers.
func lacksProviders(data audit.Data, as rib.ASN) bool {
	return len(data.Graph.Providers(as)) == 0 && !data.Graph.IsTransitFree(as)
}

// passing returns the routes that no verifier rejects.
func (t trial) passing(routes []route) (passed []route) {
	if len(routes) == 0 {
		return nil
	}
	network := t.network(routes)
	for _, r := range routes {
		rejects := func(c check) bool {
			if t.cautious && c.guessed {
				c.role = rib.Provider
			}
			return network.Rejects(r.hops[c.from:], c.role)
		}
		if !slices.ContainsFunc(r.checks, rejects) {
			passed = append(passed, r)
		}
	}
	return passed
}

func (t trial) network(routes []route) whatif.Network {
	aspas := newASPASet(t.data)
	for _, r := range routes {
		aspas.addPublished(r.hops)
		for i, as := range r.hops {
			if !t.adopts(as) || hasASPA(t.data, as) {
				continue
			}
			aspas.adopt(as)
			if lacksProviders(t.data, as) || t.cautious && !t.data.Graph.IsTransitFree(as) {
				aspas.allowUnknown(r.hops, i)
			}
		}
	}
	return aspas.network()
}

// gains says how many of the routes each AS would stop, if it alone joined the adopters.
func (t trial) gains(routes []route) map[rib.ASN]int {
	through := map[rib.ASN][]route{}
	for _, r := range routes {
		// No verifier looks at the ASes after the last of them.
		seen := r.hops[r.checks[len(r.checks)-1].from:]
		for i, as := range seen {
			if !t.adopts(as) && !hasASPA(t.data, as) && slices.Index(seen, as) == i {
				through[as] = append(through[as], r)
			}
		}
	}
	stopped := map[rib.ASN]int{}
	for joiner, routes := range through {
		joined := trial{data: t.data, adopts: func(as rib.ASN) bool { return as == joiner || t.adopts(as) }}
		if n := len(routes) - len(joined.passing(routes)); n > 0 {
			stopped[joiner] = n
		}
	}
	return stopped
}
