package audit

import (
	"fmt"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// In this data, 1 and 2 are transit-free, 10 and 20 their customers, and 100 a
// customer of both of those. 11 is another customer of 1, and 101 peers with 100.
func testData(aspas ...rpki.ASPA) Data {
	links := []asrel.Link{
		{A: 1, B: 2, Peering: true}, {A: 1, B: 10}, {A: 1, B: 11}, {A: 2, B: 20}, {A: 2, B: 30},
		{A: 10, B: 100}, {A: 20, B: 100}, {A: 100, B: 101, Peering: true},
	}
	return Data{
		RPKI:  rpki.NewSnapshot(rpki.Payloads{ASPAs: aspas, HasASPAs: true}),
		Graph: asrel.NewGraph(asrel.Relationships{Links: links, TransitFree: []rib.ASN{1, 2}}),
	}
}

func paths(hops ...[]rib.ASN) (seen PathsSeen) {
	for _, h := range hops {
		seen.Paths = append(seen.Paths, Path{Hops: h, Prefixes: 1, Peers: 1})
	}
	return seen
}

func TestProviders(t *testing.T) {
	seen := paths([]rib.ASN{1, 10, 100}, []rib.ASN{1, 2, 20, 100}, []rib.ASN{2, 30, 100}, []rib.ASN{101, 100}, []rib.ASN{7, 8, 100})
	data := testData(rpki.ASPA{Customer: 100, Providers: []rib.ASN{10, 99}})

	a := Providers(data, 100, seen, nil)
	want := "[{8 possible 1 false true} {10 relationships 1 true true} {20 relationships 1 false true} {30 transit 1 false true} {99 none 0 true true}]"
	if got := fmt.Sprint(a.Neighbors); got != want {
		t.Errorf("neighbours:\n got %s\nwant %s", got, want)
	}
	if len(a.Rejected) != 0 {
		t.Errorf("the suggested ASPA rejects %v", a.Rejected)
	}

	var rejected []string
	for _, r := range Providers(data, 100, seen, []rib.ASN{10, 30}).Rejected {
		rejected = append(rejected, fmt.Sprint(r.Hops, " by ", r.By))
	}
	if want := []string{"[1 2 20 100] by 2", "[7 8 100] by 7"}; !slices.Equal(rejected, want) {
		t.Errorf("leaving out AS20 rejects %q, want %q", rejected, want)
	}
}

func TestATransitFreeNetworkIsAdvisedAS0(t *testing.T) {
	a := Providers(testData(), 1, paths([]rib.ASN{20, 2, 1, 10}, []rib.ASN{100, 10, 1}), nil)
	if !slices.Equal(a.Proposed, []rib.ASN{0}) || len(a.Rejected) > 0 || a.Published != nil {
		t.Errorf("got %+v, want AS0 and nothing rejected", a)
	}
}

func TestNothingIsSuggestedForAnUnknownAS(t *testing.T) {
	if a := Providers(testData(), 999, PathsSeen{}, nil); len(a.Proposed) != 0 {
		t.Errorf("suggested %v", a.Proposed)
	}
}

func TestAnASPAWaitsForANeighbourThatMayBeAProvider(t *testing.T) {
	// AS101 is a peer of AS100 by the data, and passes its route to a provider.
	data := testData()
	data.Graph = data.Graph.Corrected(asrel.NewGraph(asrel.Relationships{Links: []asrel.Link{{A: 11, B: 101}}}))
	seen := paths([]rib.ASN{1, 10, 100}, []rib.ASN{1, 11, 101, 100})
	a := Providers(data, 100, seen, nil)
	if a.First == "" || len(a.Doubtful) != 1 || a.Doubtful[0].AS != 101 || !slices.Equal(a.Proposed, []rib.ASN{10, 20}) {
		t.Errorf("got %+v, want AS101 in doubt", a)
	}

	// With the ASPA of AS11, a collector too would find the path invalid.
	data.RPKI = testData(rpki.ASPA{Customer: 11, Providers: []rib.ASN{1}}).RPKI
	a = Providers(data, 100, seen, nil)
	if a.First == "" || len(a.Proposed) > 0 || !slices.Equal(a.Draft, []rib.ASN{10, 20}) {
		t.Errorf("got %+v, want only a draft", a)
	}

	seen.Paths[1].Incident = "0123456789ab"
	a = Providers(data, 100, seen, nil)
	if a.First != "" || len(a.Rejected) != 1 || !slices.Equal(a.Proposed, []rib.ASN{10, 20}) {
		t.Errorf("got %+v, want an ASPA that stops the incident", a)
	}
}

func TestNoASPAIsProposedThatStopsAPoisonedPath(t *testing.T) {
	// AS100 has put its provider AS10 on the path, to keep the route from it.
	a := Providers(testData(), 10, paths([]rib.ASN{1, 10}, []rib.ASN{2, 20, 100, 10, 100}), nil)
	if a.First == "" || len(a.Proposed) > 0 || !slices.Equal(a.Draft, []rib.ASN{1}) {
		t.Errorf("got %+v, want only a draft", a)
	}
}

func TestWithoutRelationships(t *testing.T) {
	transit, stub := paths([]rib.ASN{3, 2, 100, 200}), paths([]rib.ASN{3, 2, 100}, []rib.ASN{4, 100})
	fromUpdates := stub
	fromUpdates.Caveats = Caveats{{Code: NoTableDump}}
	published := Data{RPKI: testData(rpki.ASPA{Customer: 100, Providers: []rib.ASN{9}}).RPKI}
	for name, c := range map[string]struct {
		data Data
		seen PathsSeen
		want string
	}{
		"a transit network":          {Data{}, transit, "[]"},
		"a stub":                     {Data{}, stub, "[2 4]"},
		"a stub, from updates":       {Data{}, fromUpdates, "[]"},
		"a network that has an ASPA": {published, transit, "[9]"},
	} {
		a := Providers(c.data, 100, c.seen, nil)
		if got := fmt.Sprint(a.Proposed); got != c.want || (a.First == "") != (a.Published != nil) {
			t.Errorf("%s: got %s (%q), want %s", name, got, a.First, c.want)
		}
	}
}
