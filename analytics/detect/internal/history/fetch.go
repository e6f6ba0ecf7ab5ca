package history

import (
	"runtime"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/rib"
)

// MaxFetched is the most paths that [History.Fetch] takes.
const MaxFetched = 32

// Fetch brings into the cache what [Links.See] and [Reach.See] will read for some paths.
// Its loops are short, so that the processor waits for several look-ups at once.
func (h *History) Fetch(paths [][]rib.ASN) {
	var links [MaxFetched]aspath.Pair
	var carriers [MaxFetched][]carrier
	for i, path := range paths {
		links[i] = aspath.PairOf(aspath.LastLink(path))
	}
	var sum uint32
	for _, link := range links[:len(paths)] {
		sum += h.Links.pairs.entries[link].Seen
	}
	for i, link := range links[:len(paths)] {
		carriers[i] = h.Reach.carriers[link.Second()]
	}
	for _, c := range carriers[:len(paths)] {
		if len(c) > 0 {
			sum += c[0].as + c[len(c)-1].as
		}
	}
	runtime.KeepAlive(sum)
}
