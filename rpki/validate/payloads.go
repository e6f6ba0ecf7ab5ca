package validate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
)

// maxProviders is the most providers that a customer may have. Beyond it all
// its ASPAs are dropped, since a shortened list would make good routes invalid.
const maxProviders = 10_000

func countPayloads(content object.Content) int {
	switch c := content.(type) {
	case *object.ROA:
		return len(c.Prefixes)
	case *object.ASPA:
		return len(c.Providers)
	case *object.PrefixList:
		return len(c.Prefixes)
	}
	return 0
}

func addPayloads(p *rpki.Payloads, content object.Content, ta string, expires int64) {
	switch c := content.(type) {
	case *object.ROA:
		for _, entry := range c.Prefixes {
			p.VRPs = append(p.VRPs, rpki.VRP{Prefix: entry.Prefix, MaxLength: entry.MaxLength, AS: c.AS, TA: ta, Expires: expires})
		}
	case *object.PrefixList:
		p.PrefixLists = append(p.PrefixLists, rpki.PrefixList{AS: c.AS, Prefixes: c.Prefixes, TA: ta, Expires: expires})
	case *object.ASPA:
		for _, afi := range familiesOf(c) {
			// Both types number the families by their AFI.
			p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: c.Customer, Providers: providersFor(c, afi), Family: rpki.Family(afi), TA: ta, Expires: expires})
		}
	}
}

func familiesOf(a *object.ASPA) []object.AFI {
	if a.AFI == object.AnyAFI && slices.ContainsFunc(a.Providers, func(p object.Provider) bool { return p.AFI != object.AnyAFI }) {
		return []object.AFI{object.IPv4, object.IPv6}
	}
	return []object.AFI{a.AFI}
}

// providersFor returns AS 0, which says "none", for a family that has no provider.
func providersFor(a *object.ASPA, afi object.AFI) (providers []uint32) {
	for _, p := range a.Providers {
		if p.AFI == object.AnyAFI || p.AFI == afi {
			providers = append(providers, p.AS)
		}
	}
	if providers == nil {
		return []uint32{0}
	}
	return providers
}

// finishPayloads sorts the payloads and merges duplicates, so that the result
// does not depend on the order in which repositories answered.
func (w *walker) finishPayloads() {
	p := &w.result.Payloads
	slices.SortFunc(p.VRPs, func(a, b rpki.VRP) int {
		if order := a.Prefix.Compare(b.Prefix); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(a.MaxLength, b.MaxLength), cmp.Compare(a.AS, b.AS), cmp.Compare(b.Expires, a.Expires), cmp.Compare(a.TA, b.TA))
	})
	p.VRPs = slices.CompactFunc(p.VRPs, func(a, b rpki.VRP) bool { return a.Prefix == b.Prefix && a.MaxLength == b.MaxLength && a.AS == b.AS })

	slices.SortFunc(p.ASPAs, func(a, b rpki.ASPA) int { return cmp.Compare(a.TA, b.TA) })
	slices.SortFunc(p.PrefixLists, func(a, b rpki.PrefixList) int { return cmp.Compare(a.TA, b.TA) })
	merged := rpki.NewSnapshot(rpki.Payloads{ASPAs: p.ASPAs, PrefixLists: p.PrefixLists}).Payloads()
	p.ASPAs, p.PrefixLists = merged.ASPAs, merged.PrefixLists

	oversized := map[uint32]bool{}
	for _, a := range p.ASPAs {
		if len(a.Providers) > maxProviders {
			oversized[a.Customer] = true
			w.report(rejection(fmt.Sprintf("the ASPAs of AS%d", a.Customer), fmt.Errorf("they list more than %d providers", maxProviders)))
		}
	}
	p.ASPAs = slices.DeleteFunc(slices.Clone(p.ASPAs), func(a rpki.ASPA) bool { return oversized[a.Customer] })
}
