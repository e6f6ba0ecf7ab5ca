package asrel_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

const relationships = `# inferred clique: 1 2
# IXP ASes: 99
1|2|0
1|10|-1
2|20|-1
10|20|0
10|100|-1
20|100|-1
10|101|-1
100|30|0
`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestValley(t *testing.T) {
	text := relationships
	for as := range rib.ASN(100) {
		text += fmt.Sprintf("50|%d|0\n", 1000+as)
	}
	g := must(asrel.ReadGraph(strings.NewReader(text), "g"))
	for _, c := range []struct {
		why, path string
		// want is the leaker, from, to and type, and 1 if a link is inferred.
		want [5]int
	}{
		{"up, across and down", "20 2 1 10 101", [5]int{}},
		{"provider to provider", "2 20 100 10 101", [5]int{100, 10, 20, 1}},
		{"peer to peer", "1001 50 1000", [5]int{50, 1000, 1001, 2}},
		{"provider to peer", "10 20 2 1", [5]int{20, 2, 10, 3}},
		{"peer to provider", "2 20 10 101", [5]int{20, 10, 2, 4}},
		{"the first from the origin counts", "2 1 20 100 10 101", [5]int{100, 10, 20, 1}},
		{"unknown links are read as clean", "7 8 10 9 6", [5]int{}},
		{"a transit-free network is nobody's customer", "2 7 10 1", [5]int{7, 10, 2, 1, 1}},
		{"a well-connected AS has no unknown providers", "10 101 50", [5]int{101, 50, 10, 4, 1}},
		{"at a guessed link, the smaller end leaks", "2 20 101 10 1", [5]int{101, 10, 20, 1, 1}},
		{"route servers are passed over", "20 100 99 30", [5]int{100, 30, 20, 4}},
		{"poison is passed over", "1 10 101 2 101", [5]int{}},
		{"too short", "1", [5]int{}},
	} {
		var got [5]int
		if v, found := g.Valley(must(rib.ParsePath(c.path)).ASNs); found {
			got = [5]int{int(v.Leaker), int(v.From), int(v.To), v.Type()}
			if v.Inferred {
				got[4] = 1
			}
		}
		if got != c.want {
			t.Errorf("%s: %s gives %v, want %v", c.why, c.path, got, c.want)
		}
	}
	hops := []rib.ASN{100, 10, 101}
	for role, want := range map[rib.Role]bool{rib.Customer: true, rib.LateralPeer: true, rib.Provider: false, rib.UnknownRole: false} {
		if v, found := g.ValleyTo(hops, 20, role); found != want || found && v.To != 20 {
			t.Errorf("from a %s: %v, %v", role, v, found)
		}
	}
	if n := testing.AllocsPerRun(10, func() { g.Valley(hops) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// TestValleyAgainstPattern compares with the textbook rule on a complete graph.
func TestValleyAgainstPattern(t *testing.T) {
	clean := regexp.MustCompile(`^u*p?d*`)
	rapid.Check(t, func(t *rapid.T) {
		steps := rapid.StringMatching(`[upd]{1,8}`).Draw(t, "steps from the origin")
		var r asrel.Relationships
		hops := []rib.ASN{1}
		for i, step := range steps {
			from, to := rib.ASN(i+1), rib.ASN(i+2)
			hops = slices.Insert(hops, 0, to)
			if step == 'u' {
				from, to = to, from
			}
			r.Links = append(r.Links, asrel.Link{A: from, B: to, Peering: step == 'p'})
		}
		g := must(asrel.UnmarshalGraph(must(asrel.NewGraph(r).MarshalBinary())))
		n := len(clean.FindString(steps))
		if v, found := g.Valley(hops); found != (n < len(steps)) || found && int(v.Leaker) != n+1 {
			t.Fatalf("got %+v, %v; %d steps are clean", v, found, n)
		}
	})
}

func TestNeighboursAndInferredClique(t *testing.T) {
	g := must(asrel.ReadGraph(strings.NewReader(relationships[strings.Index(relationships, "1|2"):]+"3|31|-1\n"), "g"))
	got := fmt.Sprint(g.Providers(10), g.Peers(10), g.Customers(10), g.Degree(10), g.Rel(10, 1), g.Rel(1, 10), g.Rel(1, 3), g.TransitFree())
	if want := "[1] [20] [100 101] 4 provider customer unknown [1 2]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestNilIsEmpty(t *testing.T) {
	var (
		g *asrel.Graph
		o *asrel.Orgs
	)
	if _, found := g.Valley([]rib.ASN{1, 2, 3}); found || g.Degree(1) != 0 || g.Providers(1) != nil || g.ID() != "" || o.Siblings(1, 2) || o.Names().Name(1) != "" {
		t.Error("a nil pointer is not empty")
	}
}
