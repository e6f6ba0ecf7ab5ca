package sample

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

// Files returns the content of each file, by its path within the sample.
func Files() (map[string][]byte, error) {
	net := newInternet()
	dump, updates, err := routeFiles(net)

	var first, second bytes.Buffer
	p := payloads(net)
	err = errors.Join(err, export.WriteJSON(&first, p))
	p.Time = minute(60)
	p.VRPs = append(p.VRPs, roa(college, netip.MustParsePrefix("198.19.17.0/24")))
	err = errors.Join(err, export.WriteJSON(&second, p))

	return map[string][]byte{
		"routes/rib.20260301.1200.mrt":     dump,
		"routes/updates.20260301.1200.mrt": updates,
		"rpki/20260301T110000Z.json":       first.Bytes(),
		"rpki/20260301T130000Z.json":       second.Bytes(),
		"20260301.as-rel.txt":              relationships(net),
		"20260301.as-org2info.txt":         organisations(net),
	}, err
}

func roa(as rib.ASN, p netip.Prefix) rpki.VRP {
	return rpki.VRP{Prefix: p, MaxLength: uint8(p.Bits()), AS: as, TA: "example"}
}

func payloads(net internet) rpki.Payloads {
	p := rpki.Payloads{Time: minute(-60)}
	for _, as := range []rib.ASN{video, college, cloud} {
		for _, prefix := range holdings()[as] {
			p.VRPs = append(p.VRPs, roa(as, prefix))
		}
	}
	loose := roa(bank, holdings()[bank][0])
	loose.MaxLength = 26
	p.VRPs = append(p.VRPs, loose, roa(0, netip.MustParsePrefix("198.19.128.0/17")))

	for _, as := range []rib.ASN{atlas, borealis, delta, video, mill, cloud} {
		providers := net[as].providers
		if providers == nil {
			providers = []rib.ASN{0}
		}
		p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: as, Providers: providers, TA: "example"})
	}
	p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: fjord, Providers: net[fjord].providers, TA: "example"})
	for _, as := range []rib.ASN{video, college} {
		p.PrefixLists = append(p.PrefixLists, rpki.PrefixList{AS: as, Prefixes: holdings()[as], TA: "example"})
	}
	return p
}

func relationships(net internet) []byte {
	b := fmt.Appendf(nil, "# A generated sample.\n# inferred clique: %d %d %d\n", atlas, borealis, cirrus)
	for _, as := range net.ases() {
		for _, provider := range net[as].providers {
			b = fmt.Appendf(b, "%d|%d|-1\n", provider, as)
		}
		for _, peer := range net[as].peers {
			b = fmt.Appendf(b, "%d|%d|0\n", as, peer)
		}
	}
	return b
}

func organisations(net internet) []byte {
	orgs := []byte("# format:org_id|changed|org_name|country|source\n")
	ases := []byte("# format:aut|changed|aut_name|org_id|opaque_id|source\n")
	for _, as := range net.ases() {
		orgs = fmt.Appendf(orgs, "ORG-%d|20260301|%s|ZZ|SAMPLE\n", as, net[as].name)
		ases = fmt.Appendf(ases, "%d|20260301|%s|ORG-%d||SAMPLE\n", as, net[as].name, as)
	}
	return append(orgs, ases...)
}
