package rpki_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

func ExampleSnapshot_Covering() {
	snapshot := rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{
		{Prefix: netip.MustParsePrefix("2001:db8::/32"), MaxLength: 32, AS: 64496},
		{Prefix: netip.MustParsePrefix("2001:db8:100::/40"), MaxLength: 48, AS: 64497},
	}})
	route := netip.MustParsePrefix("2001:db8:100::/48")
	for vrp := range snapshot.Covering(route) {
		fmt.Println(vrp, "allows origin AS64497:", vrp.Matches(route, 64497))
	}
	// Output:
	// 2001:db8:100::/40-48 AS64497 allows origin AS64497: true
	// 2001:db8::/32-32 AS64496 allows origin AS64497: false
}

// Diff says which routes must be validated again when the RPKI data changes.
func ExampleDiff() {
	before, err := export.ReadFile("../testdata/sample/rpki/20260301T110000Z.json", export.Options{})
	if err != nil {
		log.Fatal(err)
	}
	after, err := export.ReadFile("../testdata/sample/rpki/20260301T130000Z.json", export.Options{})
	if err != nil {
		log.Fatal(err)
	}
	changes := rpki.Diff(rpki.NewSnapshot(before), rpki.NewSnapshot(after))
	fmt.Println(changes.Prefixes)
	// Output: [198.19.17.0/24]
}
