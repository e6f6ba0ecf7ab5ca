package adoption

import (
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// aspaSet collects the ASPAs of one simulation. Only those of the ASes on its paths can matter.
type aspaSet struct {
	data      audit.Data
	providers map[rib.ASN][]rib.ASN
}

func newASPASet(data audit.Data) aspaSet { return aspaSet{data, map[rib.ASN][]rib.ASN{}} }

func hasASPA(data audit.Data, as rib.ASN) bool {
	_, attested := data.RPKI.Providers(as, rpki.BothFamilies)
	return attested
}

// addPublished adds the real ASPAs of the ASes on a path.
func (s aspaSet) addPublished(hops []rib.ASN) {
	for _, as := range hops {
		if providers, attested := s.data.RPKI.Providers(as, rpki.BothFamilies); attested {
			s.providers[as] = providers
		}
	}
}

// adopt gives an AS an ASPA with its providers by the relationships, unless it has one.
func (s aspaSet) adopt(as rib.ASN) {
	if _, found := s.providers[as]; !found {
		s.providers[as] = s.data.Graph.Providers(as)
	}
}

// allowUnknown adds to the ASPA of hops[i] each neighbour on the path that may be a provider,
// since the relationships lack the link.
func (s aspaSet) allowUnknown(hops []rib.ASN, i int) {
	as := hops[i]
	for _, neighbor := range hops[max(i-1, 0):min(i+2, len(hops))] {
		if neighbor != as && s.data.Rel(as, neighbor) == rib.UnknownRole && !slices.Contains(s.providers[as], neighbor) {
			s.providers[as] = append(s.providers[as], neighbor)
		}
	}
}

func (s aspaSet) network() whatif.Network {
	aspas := make([]rpki.ASPA, 0, len(s.providers))
	for as, providers := range s.providers {
		if len(providers) == 0 {
			providers = []rib.ASN{0}
		}
		aspas = append(aspas, rpki.ASPA{Customer: as, Providers: providers})
	}
	return whatif.NewNetwork(rpki.NewSnapshot(rpki.Payloads{ASPAs: aspas, HasASPAs: true}))
}
