package adoption

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Choice names some ASes: those of AS in their order, or else the Top with the largest
// customer cones. The zero value names all.
type Choice struct {
	Top int
	AS  []rib.ASN
}

// Group is a [Choice] that has been looked up in the relationships.
type Group struct {
	// Kind is "all", "top" or "list".
	Kind  string `json:"kind"`
	Count int    `json:"count"`
	// AS has them in order, unless Kind is "all".
	AS []rib.ASN `json:"as,omitempty"`

	order []rib.ASN
	// place counts from 1.
	place map[rib.ASN]int
}

// newGroup calls ranking only if it needs it.
func newGroup(c Choice, ranking func() []rib.ASN) Group {
	g, ases := Group{Kind: "list", place: map[rib.ASN]int{}}, c.AS
	switch {
	case len(c.AS) > 0:
	case c.Top > 0:
		g.Kind, ases = "top", ranking()[:min(c.Top, len(ranking()))]
	default:
		g.Kind, ases = "all", ranking()
	}
	for _, as := range ases {
		if g.place[as] == 0 {
			g.order = append(g.order, as)
			g.place[as] = len(g.order)
		}
	}
	g.Count = len(g.order)
	if g.Kind != "all" {
		g.AS = g.order
	}
	return g
}

// inFirst reports whether an AS is among the first n. "All" includes the ASes that the
// ranking lacks, as its last.
func (g *Group) inFirst(n int, as rib.ASN) bool {
	place := g.place[as]
	return place > 0 && place <= n || g.Kind == "all" && n == g.Count
}

func (g *Group) has(as rib.ASN) bool { return g.inFirst(g.Count, as) }

// rankByCone returns every AS, the largest customer cone first and then by number. An AS's
// cone is itself and all that it reaches over links from provider to customer.
func rankByCone(graph *asrel.Graph) []rib.ASN {
	ases := graph.ASes()
	customers := make([][]int32, len(ases))
	for i, as := range ases {
		for _, customer := range graph.Customers(as) {
			at, _ := slices.BinarySearch(ases, customer)
			customers[i] = append(customers[i], int32(at))
		}
	}
	type ranked struct {
		as   rib.ASN
		cone int
	}
	list := make([]ranked, len(ases))
	// reachedFrom is the last walk that reached each AS, counted from 1.
	reachedFrom := make([]int, len(ases))
	var cone []int32
	for i, as := range ases {
		cone, reachedFrom[i] = append(cone[:0], int32(i)), i+1
		for next := 0; next < len(cone); next++ {
			for _, customer := range customers[cone[next]] {
				if reachedFrom[customer] != i+1 {
					cone, reachedFrom[customer] = append(cone, customer), i+1
				}
			}
		}
		list[i] = ranked{as, len(cone)}
	}
	slices.SortFunc(list, func(a, b ranked) int { return cmp.Or(cmp.Compare(b.cone, a.cone), cmp.Compare(a.as, b.as)) })
	order := make([]rib.ASN, len(list))
	for i, r := range list {
		order[i] = r.as
	}
	return order
}
