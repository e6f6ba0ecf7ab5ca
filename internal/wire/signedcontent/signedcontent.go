// Package signedcontent turns the content of a signed object into payloads.
package signedcontent

import (
	"slices"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
)

// AddTo appends the payloads of a ROA, an ASPA or a prefix list. Other content has none.
func AddTo(p *rpki.Payloads, content object.Content, ta string, expires int64) {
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
