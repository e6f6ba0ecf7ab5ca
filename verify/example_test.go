package verify_test

import (
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// A customer, AS64510, sends a route of AS64496, whose only provider is AS64497.
func ExampleJudge() {
	prefix := netip.MustParsePrefix("192.0.2.0/24")
	judge := verify.NewJudge(verify.Config{}, rpki.NewSnapshot(rpki.Payloads{
		VRPs:  []rpki.VRP{{Prefix: prefix, MaxLength: 24, AS: 64496}},
		ASPAs: []rpki.ASPA{{Customer: 64496, Providers: []uint32{64497}}},
	}), nil)

	neighbor := judge.Neighbor("edge1", rib.Peer{AS: 64510}, rib.Session{Router: true, LocalAS: 64500, Role: rib.Customer})
	path := judge.Path(&neighbor, &rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64510, 64496}}}, false)
	verdict := judge.Route(&neighbor, &path, prefix)

	fmt.Printf("ROV %v, ASPA %v: %s\n", verdict.ROV, verdict.ASPA, verdict.AppendASPAReason(nil))
	// Output: ROV valid, ASPA invalid: AS64510 is not a provider of AS64496
}
