package study

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The query takes an address for chosen if the last edge at or below it is a start.
func TestAScopeKeepsEveryPrefixHoweverManyThereAre(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var scope routeScope
		seed := rapid.Uint32().Draw(t, "seed")
		for range rapid.SampledFrom([]int{1, 5, 3 * maxRanges}).Draw(t, "prefixes") {
			seed = seed*1664525 + 1013904223
			b := [16]byte{byte(seed >> 24), byte(seed >> 16), byte(seed >> 8)}
			p := netip.PrefixFrom(netip.AddrFrom4([4]byte(b[:4])), 20+int(seed>>4)%13)
			if seed>>10&1 == 0 {
				p = netip.PrefixFrom(netip.AddrFrom16(b), 20+int(seed>>4)%109)
			}
			scope.prefixes = append(scope.prefixes, p.Masked())
		}
		scope.prefixes = append(scope.prefixes, netip.MustParsePrefix(rapid.SampledFrom([]string{"0.0.0.0/0", "::/0", "ffff::/16", "0.0.0.0/32"}).Draw(t, "edge")))
		params := scope.params()
		starts, edges := params["starts"].([]uint64), params["edges"].([]uint64)
		if len(starts) > maxRanges || !slices.IsSorted(edges) {
			t.Fatalf("%d ranges, sorted: %v", len(starts), slices.IsSorted(edges))
		}
		for _, p := range scope.prefixes {
			for _, address := range []uint64{rangeOf(p).first, rangeOf(p).last} {
				i, found := slices.BinarySearch(edges, address)
				if !found {
					i--
				}
				if _, chosen := slices.BinarySearch(starts, edges[i]); !chosen {
					t.Fatalf("%s is left out", p)
				}
			}
		}
	})
}
