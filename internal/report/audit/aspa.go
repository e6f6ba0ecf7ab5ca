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
	// Possible: it passed on routes that the AS originates, and nothing says
	// what it is to the AS.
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

// Rejection is a path that an ASPA makes invalid.
type Rejection struct {
	Path
	// By is the first network that would reject it, or 0 for the observer.
	By rib.ASN `json:"rejected_by"`
}

// ASPA is the result of auditing an AS's providers.
type ASPA struct {
	// Published is nil if the AS has no ASPA.
	Published []rib.ASN  `json:"published"`
	Proposed  []rib.ASN  `json:"proposed"`
	Neighbors []Neighbor `json:"providers"`
	// Rejected are the paths that the proposal makes invalid and that are not
	// invalid without an ASPA of this AS, the most prefixes first.
	Rejected []Rejection `json:"would_be_invalid"`
	// DisputedPaths counts the paths that suggest no provider, since they are
	// part of Incidents.
	DisputedPaths int      `json:"disputed_paths"`
	Incidents     []string `json:"disputed_by,omitempty"`
}

// Providers compares the paths through an AS with its published ASPA, and tries
// a proposed one on them. A nil proposal stands for the published providers and
// all the likely ones. That errs on the safe side: leaving out a real provider makes
// good routes invalid, whereas listing a false one only lets some leaks through.
func Providers(data Data, as rib.ASN, paths []Path, proposed []rib.ASN) ASPA {
	var a ASPA
	if providers, attested := data.RPKI.Providers(as, rpki.BothFamilies); attested {
		a.Published = append([]rib.ASN{}, providers...)
	}
	for _, path := range paths {
		if path.Incident != "" {
			a.Incidents = append(a.Incidents, path.Incident)
		}
	}
	a.DisputedPaths = len(a.Incidents)
	a.Incidents = slices.Compact(slices.Sorted(slices.Values(a.Incidents)))
	neighbors := data.upstreams(as, paths)
	if proposed == nil {
		proposed = slices.Clone(a.Published)
		for _, n := range neighbors {
			if n.Basis != NoBasis {
				proposed = append(proposed, n.AS)
			}
		}
		// Suggest nothing for an unknown network, or one whose provider may be on a
		// disputed path. AS0, which says that it has none, would make its routes invalid.
		if a.Published == nil && len(proposed) == 0 && (len(paths) == 0 || a.DisputedPaths > 0 && !data.Graph.IsTransitFree(as)) {
			a.Proposed, a.Neighbors, a.Rejected = []rib.ASN{}, []Neighbor{}, []Rejection{}
			return a
		}
	}
	a.Proposed = providerSet(as, proposed)
	for _, listed := range slices.Concat(a.Published, a.Proposed) {
		if _, known := neighbors[listed]; !known && listed != 0 {
			neighbors[listed] = Neighbor{AS: listed, Basis: NoBasis}
		}
	}
	a.Neighbors = []Neighbor{}
	for _, n := range neighbors {
		n.Published = slices.Contains(a.Published, n.AS)
		n.Proposed = slices.Contains(a.Proposed, n.AS)
		if n.Basis != NoBasis || n.Published || n.Proposed {
			a.Neighbors = append(a.Neighbors, n)
		}
	}
	slices.SortFunc(a.Neighbors, func(m, n Neighbor) int { return cmp.Or(cmp.Compare(n.Paths, m.Paths), cmp.Compare(m.AS, n.AS)) })
	a.Rejected = data.rejected(rpki.ASPA{Customer: as, Providers: a.Proposed}, paths)
	return a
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
func (data Data) basis(hops []rib.ASN, at int) Basis {
	as, next := hops[at], hops[at-1]
	if at < 2 || data.Graph.Rel(as, next) != rib.UnknownRole || data.attests(next, as) || data.Graph.IsTransitFree(as) {
		return ""
	}
	switch data.Rel(next, hops[at-2]) {
	case rib.Provider, rib.LateralPeer:
		return ByTransit
	case rib.UnknownRole:
		if at == len(hops)-1 {
			return Possible
		}
	}
	return ""
}

func (data Data) rejected(proposal rpki.ASPA, paths []Path) []Rejection {
	others := slices.DeleteFunc(data.published(paths), func(a rpki.ASPA) bool { return a.Customer == proposal.Customer })
	without, with := deploy(others), deploy(others, proposal)
	rejected := []Rejection{}
	for _, path := range paths {
		by, invalid := data.firstRejection(with, path.Hops, proposal)
		if !invalid {
			continue
		}
		if _, anyway := data.firstRejection(without, path.Hops, proposal); !anyway {
			rejected = append(rejected, Rejection{path, by})
		}
	}
	slices.SortStableFunc(rejected, func(a, b Rejection) int { return cmp.Compare(b.Prefixes, a.Prefixes) })
	return rejected
}

// firstRejection follows a route onwards from the proposal's customer and lets
// each network verify it. A collector's own verdict would miss most failures,
// as it uses the lenient procedure for routes from a provider.
func (data Data) firstRejection(d deployment, hops []rib.ASN, proposal rpki.ASPA) (by rib.ASN, invalid bool) {
	for i := slices.Index(hops, proposal.Customer); i > 0; i-- {
		if d.rejects(hops[i:], cmp.Or(data.Rel(hops[i-1], hops[i]), rib.Provider)) {
			return hops[i-1], true
		}
	}
	return 0, d.rejects(hops, rib.Provider)
}
