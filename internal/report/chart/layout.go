package chart

import (
	"cmp"
	"slices"
)

// place is where a node goes. Tier 0 is the top of the hierarchy, and row
// numbers the nodes that share a column and a tier.
type place struct{ column, tier, row int }

// layout places the nodes so that every provider is above its customers. A
// valley-free path is then a hill, and a leak a dip. It also returns how many
// rows each tier needs.
func layout(g Graph) (places map[uint32]place, rows []int) {
	tiers := tiersOf(g)
	places = make(map[uint32]place, len(g.Nodes))
	nodes := slices.Clone(g.Nodes)
	for len(nodes) > 0 {
		// Placing nodes in the order of the nodes that send to them keeps links from crossing.
		next := slices.MinFunc(nodes, func(a, b Node) int {
			return cmp.Or(cmp.Compare(a.Column, b.Column), cmp.Compare(senderHeight(g, places, a.AS), senderHeight(g, places, b.AS)))
		})
		p := place{column: next.Column, tier: tiers[next.AS]}
		for _, other := range places {
			if other.column == p.column && other.tier == p.tier {
				p.row++
			}
		}
		places[next.AS] = p
		for len(rows) <= p.tier {
			rows = append(rows, 0)
		}
		rows[p.tier] = max(rows[p.tier], p.row+1)
		nodes = slices.DeleteFunc(nodes, func(n Node) bool { return n.AS == next.AS })
	}
	return places, rows
}

func senderHeight(g Graph, places map[uint32]place, as uint32) int {
	for _, link := range g.Links {
		if p, placed := places[link.From]; placed && link.To == as {
			return p.tier*len(g.Nodes) + p.row
		}
	}
	return 0
}

// tiersOf puts each node below its providers, level with its peers where that
// can be, and every other node below the transit-free ones. Known
// relationships go first, so that a guess never overrules one.
func tiersOf(g Graph) map[uint32]int {
	var r ranking
	for _, guessed := range []bool{false, true} {
		for _, link := range g.Links {
			switch {
			case link.Guessed != guessed:
			case link.Slope == Up:
				r.require(link.To, link.From, 1)
			case link.Slope == Down:
				r.require(link.From, link.To, 1)
			}
		}
	}
	for _, top := range g.Nodes {
		for _, n := range g.Nodes {
			if top.TransitFree && !n.TransitFree {
				r.require(top.AS, n.AS, 1)
			}
		}
	}
	for _, link := range g.Links {
		if link.Slope == Level {
			r.require(link.From, link.To, 0)
			r.require(link.To, link.From, 0)
		}
	}
	return r.ranks()
}

// ranking gives nodes the least ranks that meet a set of requirements.
type ranking struct{ rules []rule }

type rule struct {
	before, after uint32
	gap           int
}

// require asks that after ranks at least gap beyond before. A requirement that
// contradicts earlier ones is dropped: real paths and relationships have cycles.
func (r *ranking) require(before, after uint32, gap int) {
	r.rules = append(r.rules, rule{before, after, gap})
	if _, ok := r.solve(); !ok {
		r.rules = r.rules[:len(r.rules)-1]
	}
}

// solve is Bellman-Ford for longest paths; ok is false if the rules contradict each other.
func (r *ranking) solve() (ranks map[uint32]int, ok bool) {
	ranks = map[uint32]int{}
	for round := 0; round <= len(ranks)+1; round++ {
		settled := true
		for _, rule := range r.rules {
			if least := ranks[rule.before] + rule.gap; ranks[rule.after] < least {
				ranks[rule.after] = least
				settled = false
			}
		}
		if settled {
			return ranks, true
		}
	}
	return nil, false
}

func (r *ranking) ranks() map[uint32]int {
	ranks, _ := r.solve() // require keeps the rules solvable
	return ranks
}
