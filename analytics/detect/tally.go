package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// pair is two ASes in one word.
type pair uint64

func pairOf(first, second rib.ASN) pair { return pair(first)<<32 | pair(second) }
func (p pair) first() rib.ASN           { return rib.ASN(p >> 32) }
func (p pair) second() rib.ASN          { return rib.ASN(p) }

func unordered(a, b rib.ASN) pair { return pairOf(min(a, b), max(a, b)) }

// tally counts the prefixes of an AS, or of a pair of them.
type tally struct {
	key      pair
	prefixes uint32
}

// rank adds up tallies in place and returns the n greatest.
func rank(tallies []tally, n int) []tally {
	slices.SortFunc(tallies, func(a, b tally) int { return cmp.Compare(a.key, b.key) })
	sums := tallies[:0]
	for _, t := range tallies {
		if last := len(sums) - 1; last >= 0 && sums[last].key == t.key {
			sums[last].prefixes += t.prefixes
		} else {
			sums = append(sums, t)
		}
	}
	slices.SortStableFunc(sums, func(a, b tally) int { return cmp.Compare(b.prefixes, a.prefixes) })
	return sums[:min(len(sums), n)]
}

func topTallies(counts map[pair]uint32, n int) []tally {
	var tallies []tally
	for key, prefixes := range counts {
		tallies = append(tallies, tally{key, prefixes})
	}
	return slices.Clone(rank(tallies, n))
}
