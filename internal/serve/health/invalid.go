package health

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// check is one of the RPKI's checks, by the name that messages use.
type check string

const (
	rov  check = "ROV"
	aspa check = "ASPA"
	spl  check = "SPL"
)

// fault is why a route is invalid.
type fault struct {
	Check  check   `json:"check"`
	Origin rib.ASN `json:"origin"`
	// Hop is the one that an ASPA rules out.
	Hop verify.Hop `json:"hop,omitzero"`
	// AboveProvider says that the path is not invalid where we see it, but is at the provider's own providers and peers.
	AboveProvider bool `json:"above_provider,omitempty"`
}

type invalidHop struct {
	verify.Hop
	// Old says that no announcement brought it: it was in a first table, or new RPKI data made it invalid.
	Old bool `json:"old,omitempty"`
}

func (p *prefix) noteHop(hop verify.Hop, old bool) {
	if hop.Customer != 0 && !slices.ContainsFunc(p.Hops, func(known invalidHop) bool { return known.Hop == hop }) {
		p.Hops = append(p.Hops, invalidHop{hop, old})
	}
}

func (p *prefix) isOld(hop verify.Hop) bool { return slices.Contains(p.Hops, invalidHop{hop, true}) }

// forgetHops drops those that no route has, or may have.
func (p *prefix) forgetHops() {
	p.Hops = slices.DeleteFunc(p.Hops, func(known invalidHop) bool {
		for _, r := range p.routes() {
			if r.Hop == known.Hop || !r.checked(aspa) {
				return false
			}
		}
		return !slices.ContainsFunc(p.Holdings, func(h *holding) bool { return len(h.Unseen) > 0 })
	})
}

// checkChanged judges the prefixes whose routes have changed.
func (m *Monitor) checkChanged() {
	m.changed = unsettledOf(m.changed, m.checkInvalid)
}

// checkInvalid raises and clears prefix.invalid. It reports whether the prefix can be left
// alone until its routes change.
func (m *Monitor) checkInvalid(p *prefix) (settled bool) {
	if m.list.mutes(prefixInvalid, p.prefix, p.origin()) {
		m.abandon(p, prefixInvalid)
		return true
	}
	clock := p.clock()
	why, example, peers := m.findFault(p)
	if example == nil {
		if p.Invalid.goesOn() && m.isMended(p) {
			p.Invalid.Over, m.dirty = clock, true
		}
		m.clearIfDue(p, prefixInvalid, clock)
		return !p.Invalid.Raised || p.Invalid.goesOn() && p.peers() > 0
	}
	if why.Check == aspa && m.loading() && !p.Invalid.Raised {
		return false // The share of such paths is not known yet.
	}
	m.clearIfDue(p, prefixInvalid, clock)
	p.Fault, m.dirty = why, true
	if p.Invalid.begin(clock) {
		m.cancelMoreSpecific(p.prefix, why.Origin)
		m.enqueue(&finding{
			Event: prefixInvalid, Prefix: p.prefix, AS: why.Origin, At: clock, Path: slices.Clone(example.Path), Fault: why,
			Peers: peers, Of: max(peers, p.peers()), Flapping: p.Invalid.flapping(),
		})
	}
	return true
}

// recountInvalid brings a finding's figures up to date, since the route spreads while that waits.
func (m *Monitor) recountInvalid(f *finding) {
	if p := m.Prefixes[f.Prefix]; f.Event == prefixInvalid && p != nil && p.Invalid.Since.Equal(f.At) {
		if _, _, peers := m.findFault(p); peers > f.Peers {
			f.Peers, f.Of = peers, max(peers, p.peers())
		}
	}
}

// findFault returns a route that is invalid by its holder's doing, or nil, and how many peers have such a one.
func (m *Monitor) findFault(p *prefix) (why fault, example *route, peers int) {
	byASPA, all := 0, 0
	for _, r := range p.routes() {
		all += r.Peers.count()
		if r.Hop.Customer != 0 && (p.isOld(r.Hop) || r.Hop.Customer == r.Origin) {
			byASPA += r.Peers.count()
		}
	}
	for h, r := range p.routes() {
		found := fault{Origin: r.Origin}
		switch {
		case h.source.blind && !p.Invalid.Raised:
			continue
		case r.ROV == verify.Invalid:
			found.Check = rov
		case r.SPL == verify.Invalid:
			found.Check = spl
		case r.Hop.Customer != 0 && (2*byASPA > all || m.omitsUpstream(p, r) || p.Invalid.Raised && r.Hop == p.Fault.Hop):
			found.Check, found.Hop = aspa, r.Hop
		case r.Hop.Customer == 0 && r.checked(aspa) && m.omitsProvider(p, r):
			found.Check, found.Hop, found.AboveProvider = aspa, r.firstHop(), true
		default:
			continue
		}
		if h.source.blind && m.validElsewhere(p, found) {
			continue
		}
		peers += r.Peers.count()
		if example == nil || why.Check == aspa && found.Check != aspa {
			why, example = found, r
		}
	}
	return why, example, peers
}

// validElsewhere reports whether a source in sight has a route that passes the check.
func (m *Monitor) validElsewhere(p *prefix, why fault) bool {
	for h, r := range p.routes() {
		if !h.source.blind && r.checked(why.Check) {
			return true
		}
	}
	return false
}

func (r *route) checked(c check) bool {
	switch c {
	case rov:
		return r.ROV != verify.Unchecked
	case spl:
		return r.SPL != verify.Unchecked
	default:
		return r.ASPA != verify.PathUnchecked
	}
}

// omitsUpstream reports whether the origin's own ASPA leaves out a network that is known to
// carry its routes. With AS64500 as the only provider in the ASPA of AS64496:
//
//	64503 64501 64496  the ASPA is at fault, if AS64501 is a listed or long-standing upstream
//	64503 64511 64496  else AS64511 leaks the route, which is an incident
func (m *Monitor) omitsUpstream(p *prefix, r *route) bool {
	if r.Hop.Customer != r.Origin {
		return false
	}
	entry, ofAS, upstream := m.list.Prefix(p.prefix), m.list.AS(r.Origin), r.Hop.NotProvider
	return p.isOld(r.Hop) || m.graph.Rel(r.Origin, upstream) == rib.Provider ||
		entry != nil && slices.Contains(entry.Upstreams, upstream) || ofAS != nil && slices.Contains(ofAS.Upstreams, upstream)
}

// omitsProvider is for a path that is not invalid where we see it. A collector's peer counts as a
// provider, so in 64503 64501 64496 the hop to AS64501 may pass for one downhill. Yet if AS64501
// is a provider that the ASPA of AS64496 lacks, its own providers and peers drop the route.
func (m *Monitor) omitsProvider(p *prefix, r *route) bool {
	if r.Upstream == 0 || !m.aspaRulesOut(r.firstHop()) {
		return false
	}
	// Upstreams may name peers too, unless those have a list of their own.
	ofAS := m.list.AS(r.Origin)
	listed := ofAS != nil && len(ofAS.Neighbors) > 0 && slices.Contains(ofAS.Upstreams, r.Upstream)
	return listed || m.graph.Rel(r.Origin, r.Upstream) == rib.Provider || p.Invalid.goesOn() && p.Fault.Hop == r.firstHop()
}

func (r *route) firstHop() verify.Hop { return verify.Hop{Customer: r.Origin, NotProvider: r.Upstream} }

// recheckASPAs is for new data, which can change what [Monitor.omitsProvider] says and no verdict.
func (m *Monitor) recheckASPAs(next *rpki.Snapshot) {
	for _, p := range m.Prefixes {
		if _, attested := next.Providers(p.origin(), rpki.BothFamilies); attested || p.Fault.AboveProvider {
			m.changed[p] = true
		}
	}
}

// isMended reports whether it is known why no invalid route is left. It is not if the RPKI
// data or the peers are lost, nor if a prefix that is missed has only been dropped.
func (m *Monitor) isMended(p *prefix) bool {
	if p.Fault.AboveProvider && (m.snapshot == nil || m.dataLacking) {
		return false
	}
	held, unseen := false, false
	for h, r := range p.routes() {
		if !h.source.blind && r.Origin == p.Fault.Origin && !r.checked(p.Fault.Check) && !m.kindIsGone(p.Fault.Check) {
			return false
		}
		held = held || !h.source.blind
	}
	withdrawn := false
	for _, h := range p.Holdings {
		unseen = unseen || len(h.Unseen)+len(h.Displaced) > 0
		withdrawn = withdrawn || len(h.Absences) > 0
	}
	if held {
		// An invalid path is seen by some peers only, and those may be the ones that are gone.
		return p.Fault.Check != aspa || !unseen || !m.aspaRulesOut(p.Fault.Hop)
	}
	return withdrawn && !p.Lost.Raised && !m.isMissed(p, p.clock()) && (!unseen || p.mostlyWithdrawn())
}

// mostlyWithdrawn reports whether more peers have withdrawn the prefix than are out of sight.
func (p *prefix) mostlyWithdrawn() bool {
	balance := 0
	for _, h := range p.Holdings {
		balance += len(h.Absences) - h.Unseen.count() - h.Displaced.count()
	}
	return balance > 0
}

// kindIsGone reports whether the RPKI data is whole, and no longer has the last ASPA or prefix list.
func (m *Monitor) kindIsGone(c check) bool {
	s := m.snapshot
	gone := c == aspa && !s.HasASPAs() || c == spl && !s.HasPrefixLists()
	return gone && s.HasVRPs() && !m.dataLacking
}

func (m *Monitor) aspaRulesOut(hop verify.Hop) bool {
	providers, attested := m.snapshot.Providers(hop.Customer, rpki.BothFamilies)
	return attested && !slices.Contains(providers, hop.NotProvider)
}
