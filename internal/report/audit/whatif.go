package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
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
// Such a receiver runs the upstream procedure, which fails as soon as one hop
// up to the leaker is attested not to lead to a provider. So each path needs
// an ASPA from just one of the ASes that sent it down or across, and the
// answer is a smallest set that has one from every path. It is then checked
// with the real procedure.
func StopLeak(data Data, leaker rib.ASN, paths []Path) WhatIf {
	published := data.published(paths)
	today := deploy(published)
	result := WhatIf{Publishers: []rib.ASN{}, Verifiers: []rib.ASN{}}
	var choices [][]rib.ASN
	for _, path := range paths {
		at := slices.Index(path.Hops, leaker)
		if at < 0 {
			continue
		}
		result.Paths++
		if today.rejects(path.Hops[at:], rib.Customer) {
			result.Already++
		} else if able := data.ableToExpose(path.Hops[at:]); len(able) > 0 {
			choices = append(choices, able)
		}
	}
	publishers, fewest := hittingSet(choices)
	result.Publishers, result.Fewest = append(result.Publishers, publishers...), fewest

	imagined, verifiers := deploy(published, data.truthful(publishers)...), map[rib.ASN]bool{}
	for _, path := range paths {
		if at := slices.Index(path.Hops, leaker); at >= 0 && imagined.rejects(path.Hops[at:], rib.Customer) {
			result.Stopped++
			if at > 0 {
				verifiers[path.Hops[at-1]] = true
			}
		}
	}
	result.Verifiers = append(result.Verifiers, slices.Sorted(maps.Keys(verifiers))...)
	return result
}

// ableToExpose returns the ASes whose ASPA would show that hops, which begin at
// the leaker, do not climb all the way. The nearest to the leaker comes first.
// That the leaker's own source is one of them is the premise of a leak, so only
// there does an unknown link count.
func (data Data) ableToExpose(hops []rib.ASN) (able []rib.ASN) {
	for i := 1; i < len(hops); i++ {
		if _, attested := data.RPKI.Providers(hops[i], rpki.BothFamilies); attested {
			continue // It has had its say.
		}
		role := data.Graph.Rel(hops[i], hops[i-1])
		if i == 1 {
			role = cmp.Or(role, rib.Customer)
		}
		if role == rib.Customer || role == rib.LateralPeer {
			able = append(able, hops[i])
		}
	}
	return able
}

// truthful returns the ASPAs that the ASes would publish by the relationship data.
func (data Data) truthful(customers []rib.ASN) []rpki.ASPA {
	aspas := make([]rpki.ASPA, len(customers))
	for i, as := range customers {
		aspas[i] = rpki.ASPA{Customer: as, Providers: providerSet(as, data.Graph.Providers(as))}
	}
	return aspas
}
