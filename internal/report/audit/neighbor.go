package audit

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// Basis says why a neighbour is taken for a provider, or is not.
type Basis string

// The bases, from the strongest case for a provider to the weakest.
const (
	// ByRelationships: the relationship data calls it a provider.
	ByRelationships Basis = "relationships"
	// ByTransit: it passed the AS's routes to its own providers or peers, as
	// only a provider should.
	ByTransit Basis = "transit"
	// ByRouteServer: it is a route server that puts its AS on the path, which its clients must list.
	ByRouteServer Basis = "route_server"
	// Possible: it took routes from the AS, and nothing says what it is to the AS.
	Possible Basis = "possible"
	// NoBasis: nothing seen suggests a provider.
	NoBasis Basis = "none"
)

// Neighbor is a network that is, or is said to be, a provider of the audited AS.
type Neighbor struct {
	AS    rib.ASN `json:"as"`
	Basis Basis   `json:"basis"`
	// Paths counts the distinct paths on which it took routes from the AS.
	Paths     int  `json:"paths"`
	Published bool `json:"published"`
	Proposed  bool `json:"proposed"`
}

// providerSet returns providers as an ASPA holds them: ascending, without the
// customer, and AS0 only when there is no other.
func providerSet(customer rib.ASN, providers []rib.ASN) []rib.ASN {
	set := slices.Compact(slices.Sorted(slices.Values(providers)))
	set = slices.DeleteFunc(set, func(as rib.ASN) bool { return as == 0 || as == customer })
	if len(set) == 0 {
		return []rib.ASN{0}
	}
	return set
}

// upstreams returns every network that took routes from as, and its providers
// by the relationship data.
func (data Data) upstreams(as rib.ASN, paths []Path) map[rib.ASN]Neighbor {
	neighbors := map[rib.ASN]Neighbor{}
	for _, provider := range data.Graph.Providers(as) {
		neighbors[provider] = Neighbor{AS: provider, Basis: ByRelationships}
	}
	for _, path := range paths {
		at := slices.Index(path.Hops, as)
		if at < 1 {
			continue
		}
		n, known := neighbors[path.Hops[at-1]]
		if !known {
			n = Neighbor{AS: path.Hops[at-1], Basis: NoBasis}
		}
		n.Paths++
		if path.Incident == "" && (n.Basis == NoBasis || n.Basis == Possible) {
			n.Basis = cmp.Or(data.basis(path.Hops, at), n.Basis)
		}
		neighbors[n.AS] = n
	}
	return neighbors
}

// basis returns what one path suggests about the network that took the route from
// hops[at], or "". In 64501 64499 64496, AS64499 acts as a provider of AS64496 if
// AS64501 is its own provider or peer. But if AS64499 is known to be a peer or a
// customer of AS64496, that path is a leak and suggests nothing.
//
// A link that is not known may be to a provider whatever follows it. An AS that has an ASPA
// has said that it is not, so there it takes a route that was passed on further.
func (data Data) basis(hops []rib.ASN, at int) Basis {
	as, next := hops[at], hops[at-1]
	switch {
	case data.Graph.IsTransitFree(as):
		return ""
	case data.Graph.IsRouteServer(next):
		return ByRouteServer
	case data.Graph.Rel(as, next) != rib.UnknownRole, data.attests(next, as):
		return ""
	}
	onward := rib.Customer
	if at >= 2 {
		onward = data.Rel(next, hops[at-2])
	}
	_, attested := data.RPKI.Providers(as, rpki.BothFamilies)
	switch {
	case onward == rib.Provider, onward == rib.LateralPeer:
		return ByTransit
	case !attested, onward == rib.UnknownRole && at == len(hops)-1:
		return Possible
	}
	return ""
}
