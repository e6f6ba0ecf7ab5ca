package adoption

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
)

// WhatIf says whether ASPA would have stopped a leak at the networks that took
// it from the leaker. It describes objects that need not exist, and is never a
// verdict.
type WhatIf struct {
	// Paths is how many leaked paths were tried, and Stopped how many of them
	// would have been rejected. Already is the part of Stopped for which the
	// published ASPAs suffice.
	Paths   int `json:"paths"`
	Stopped int `json:"stopped"`
	Already int `json:"stopped_by_published"`
	// Publishers are the ASes that had to publish an ASPA. Fewest says that no
	// smaller set would do.
	Publishers []rib.ASN `json:"publishers"`
	Fewest     bool      `json:"fewest"`
	// Verifiers are the ASes that had to reject invalid paths. The observer,
	// whose AS is not on the path, is left out.
	Verifiers []rib.ASN `json:"verifiers"`
}

// StopLeak answers the what-if for paths that leaker passed to a provider or a peer.
//
// Such a receiver runs the upstream procedure. That finds a path invalid as soon
// as one AS before the leaker has an ASPA that does not list the next AS. Say that
// AS64505 leaks the path 64505 64499 64498 64496, and that both AS64499 and AS64498
// passed it to a customer or a peer. Then an ASPA from either is enough. The answer
// is a smallest set of ASes that has such a member on every path, and is then
// checked with the real procedure.
func StopLeak(data audit.Data, leaker rib.ASN, paths []audit.Path) WhatIf {
	today := whatif.NewNetwork(data.RPKI)
	result := WhatIf{Publishers: []rib.ASN{}, Verifiers: []rib.ASN{}}
	var choices [][]rib.ASN
	for _, path := range paths {
		at := slices.Index(path.Hops, leaker)
		if at < 0 {
			continue
		}
		result.Paths++
		if today.Rejects(path.Hops[at:], rib.Customer) {
			result.Already++
			continue
		}
		if candidates := usefulPublishers(data, path.Hops[at:]); len(candidates) > 0 {
			choices = append(choices, candidates)
		}
	}
	publishers, fewest := hittingSet(choices)
	result.Publishers = append(result.Publishers, publishers...)
	result.Fewest = fewest

	aspas := newASPASet(data)
	for _, path := range paths {
		aspas.addPublished(path.Hops)
	}
	for _, as := range publishers {
		aspas.adopt(as)
	}
	simulated := aspas.network()
	verifiers := map[rib.ASN]bool{}
	for _, path := range paths {
		if at := slices.Index(path.Hops, leaker); at >= 0 && simulated.Rejects(path.Hops[at:], rib.Customer) {
			result.Stopped++
			if at > 0 {
				verifiers[path.Hops[at-1]] = true
			}
		}
	}
	result.Verifiers = append(result.Verifiers, slices.Sorted(maps.Keys(verifiers))...)
	return result
}

// usefulPublishers returns the ASes that passed the route to a customer or a peer
// and have no ASPA yet. The hops begin at the leaker, and the nearest AS comes first.
// A link with no known relationship counts only if it leads to the leaker, since
// a leak means that the leaker did not learn the route from a customer.
func usefulPublishers(data audit.Data, hops []rib.ASN) (ases []rib.ASN) {
	for i := 1; i < len(hops); i++ {
		if hasASPA(data, hops[i]) {
			continue // Its published ASPA did not make the path invalid.
		}
		role := data.Graph.Rel(hops[i], hops[i-1])
		if i == 1 {
			role = cmp.Or(role, rib.Customer)
		}
		if role == rib.Customer || role == rib.LateralPeer {
			ases = append(ases, hops[i])
		}
	}
	return ases
}
