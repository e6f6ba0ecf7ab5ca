package adoption

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// searchSteps bounds the search for a smallest hitting set, which is NP-hard.
// Real leaks need few steps, as most of their paths leave only one choice.
const searchSteps = 20_000

// hittingSet returns a small set of ASes with a member in each of sets, none of
// which may be empty, and whether it is proven that no smaller one exists. Of
// equally good members it prefers those that come first.
func hittingSet(sets [][]rib.ASN) (members []rib.ASN, smallest bool) {
	for _, set := range sets {
		if len(set) == 1 && !slices.Contains(members, set[0]) {
			members = append(members, set[0])
		}
	}
	sets = missedBy(sets, members...)
	slices.SortFunc(sets, func(a, b []rib.ASN) int { return cmp.Or(cmp.Compare(len(a), len(b)), slices.Compare(a, b)) })
	sets = slices.CompactFunc(sets, slices.Equal)

	s := search{best: greedy(sets), steps: searchSteps}
	s.improve(sets, nil)
	members = append(members, s.best...)
	slices.Sort(members)
	return members, s.steps > 0
}

// search is a branch-and-bound search with a budget of steps.
type search struct {
	best  []rib.ASN
	steps int
}

func (s *search) improve(sets [][]rib.ASN, chosen []rib.ASN) {
	if len(sets) == 0 {
		s.best = slices.Clone(chosen)
		return
	}
	for _, as := range sets[0] {
		if len(chosen)+1 >= len(s.best) || s.steps <= 0 {
			return
		}
		s.steps -= 1 + len(sets)/64
		s.improve(missedBy(sets, as), append(chosen, as))
	}
}

func greedy(sets [][]rib.ASN) (members []rib.ASN) {
	for len(sets) > 0 {
		hits := map[rib.ASN]int{}
		best := sets[0][0]
		for _, set := range sets {
			for _, as := range set {
				hits[as]++
				if hits[as] > hits[best] {
					best = as
				}
			}
		}
		members = append(members, best)
		sets = missedBy(sets, best)
	}
	return members
}

// missedBy returns the sets that hold none of members.
func missedBy(sets [][]rib.ASN, members ...rib.ASN) [][]rib.ASN {
	return slices.DeleteFunc(slices.Clone(sets), func(set []rib.ASN) bool {
		return slices.ContainsFunc(set, func(as rib.ASN) bool { return slices.Contains(members, as) })
	})
}
