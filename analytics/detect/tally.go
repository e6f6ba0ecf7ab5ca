package detect

import (
	"cmp"
	"slices"
)

// tally counts the prefixes of a victim, a pair of neighbours or a class.
type tally[K cmp.Ordered] struct {
	key      K
	prefixes uint32
}

// rank adds up the tallies of each key, in place, and returns the n greatest.
func rank[K cmp.Ordered](tallies []tally[K], n int) []tally[K] {
	slices.SortFunc(tallies, func(a, b tally[K]) int { return cmp.Compare(a.key, b.key) })
	sums := tallies[:0]
	for _, t := range tallies {
		if last := len(sums) - 1; last >= 0 && sums[last].key == t.key {
			sums[last].prefixes += t.prefixes
		} else {
			sums = append(sums, t)
		}
	}
	slices.SortStableFunc(sums, func(a, b tally[K]) int { return cmp.Compare(b.prefixes, a.prefixes) })
	return sums[:min(len(sums), n)]
}

// tallies returns the counts in the order of their keys.
func tallies[K cmp.Ordered](counts map[K]uint32) []tally[K] {
	list := slices.Grow([]tally[K](nil), len(counts))
	for key, prefixes := range counts {
		list = append(list, tally[K]{key, prefixes})
	}
	slices.SortFunc(list, func(a, b tally[K]) int { return cmp.Compare(a.key, b.key) })
	return list
}
