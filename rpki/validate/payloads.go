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
