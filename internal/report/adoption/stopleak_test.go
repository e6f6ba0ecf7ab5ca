package adoption

import (
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// In this data, 1 and 2 are transit-free, 10 and 20 their customers, and 100 a
// customer of both of those. 11 is another customer of 1, and 101 peers with 100.
func testData(aspas ...rpki.ASPA) audit.Data {
	links := []asrel.Link{
		{A: 1, B: 2, Peering: true}, {A: 1, B: 10}, {A: 1, B: 11}, {A: 2, B: 20}, {A: 2, B: 30},
		{A: 10, B: 100}, {A: 20, B: 100}, {A: 100, B: 101, Peering: true},
	}
	return audit.Data{
		RPKI:  rpki.NewSnapshot(rpki.Payloads{ASPAs: aspas, HasASPAs: true}),
		Graph: asrel.NewGraph(asrel.Relationships{Links: links, TransitFree: []rib.ASN{1, 2}}),
	}
}

func paths(hops ...[]rib.ASN) (list []audit.Path) {
	for _, h := range hops {
		list = append(list, audit.Path{Hops: h, Prefixes: 1, Peers: 1})
	}
	return list
}

func TestStopLeak(t *testing.T) {
	fromProvider, fromPeer := []rib.ASN{2, 20, 100, 10, 1, 11}, []rib.ASN{2, 20, 100, 101}
	for name, c := range map[string]struct {
		data  audit.Data
		paths []audit.Path
		want  string
	}{
		"one source":       {testData(), paths(fromProvider), "{1 1 0 [10] true [20]}"},
		"two sources":      {testData(), paths(fromProvider, fromPeer), "{2 2 0 [10 101] true [20]}"},
		"published before": {testData(rpki.ASPA{Customer: 1, Providers: []rib.ASN{0}}), paths(fromProvider), "{1 1 1 [] true [20]}"},
		"the source calls the leaker a provider": {
			testData(rpki.ASPA{Customer: 101, Providers: []rib.ASN{100}}), paths(fromPeer), "{1 0 0 [] true []}"},
		"the leaker claims the origin": {testData(), paths([]rib.ASN{2, 20, 100}), "{1 0 0 [] true []}"},
		"one network above two sources": {
			testData(), paths([]rib.ASN{20, 100, 10, 1, 5}, []rib.ASN{20, 100, 11, 1, 5}), "{2 2 0 [1] true [20]}"},
		"no context at all": {audit.Data{}, paths(fromProvider), "{1 1 0 [10] true [20]}"},
	} {
		if got := fmt.Sprint(StopLeak(c.data, 100, c.paths)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestHittingSetIsAsSmallAsAnySubset(t *testing.T) {
	const ases = 8
	rapid.Check(t, func(t *rapid.T) {
		sets := rapid.SliceOfN(rapid.SliceOfNDistinct(rapid.Uint32Range(0, ases-1), 1, 4, rapid.ID), 0, 12).Draw(t, "sets")
		fewest := ases
		for mask := range uint(1 << ases) {
			misses := func(set []rib.ASN) bool {
				return !slices.ContainsFunc(set, func(as rib.ASN) bool { return mask>>as&1 == 1 })
			}
			if !slices.ContainsFunc(sets, misses) {
				fewest = min(fewest, bits.OnesCount(mask))
			}
		}
		members, smallest := hittingSet(sets)
		if !smallest || len(members) != fewest || len(missedBy(sets, members...)) > 0 {
			t.Fatalf("got %v (proven: %v), want %d members that hit every set", members, smallest, fewest)
		}
	})
}
