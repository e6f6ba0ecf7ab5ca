package detect

import (
	"math"
	"net/netip"
	"slices"

	"github.com/zeebo/xxh3"
)

const (
	// keptPrefixes is how many prefixes an observation names.
	keptPrefixes = 1 << 16
	// sketchSize gives unions of larger sets an error of about 2%.
	sketchSize = 2048
)

// prefixSet is a set of bounded size whose count is exact.
type prefixSet struct {
	count uint32
	// list has the first prefixes to be added. It is only ever appended to, so
	// versions of an observation share it.
	list []netip.Prefix
	// sketch has the smallest hashes of all the prefixes, once list is full. It
	// serves to estimate the size of a union (a bottom-k MinHash).
	sketch []uint64
}

// add takes a prefix that is not yet in the set.
func (s *prefixSet) add(p netip.Prefix) {
	s.count++
	if len(s.list) < keptPrefixes {
		s.list = append(s.list, p)
		return
	}
	s.sketch = s.smallestHashes()
	h := hashPrefix(p)
	if i, found := slices.BinarySearch(s.sketch, h); !found && i < len(s.sketch) {
		copy(s.sketch[i+1:], s.sketch[i:])
		s.sketch[i] = h
	}
}

func (s *prefixSet) snapshot() prefixSet {
	return prefixSet{s.count, slices.Clip(s.list), slices.Clone(s.sketch)}
}

func (s *prefixSet) smallestHashes() []uint64 {
	if s.sketch != nil {
		return s.sketch
	}
	hashes := make([]uint64, len(s.list))
	for i, p := range s.list {
		hashes[i] = hashPrefix(p)
	}
	return slices.Clone(smallest(hashes))
}

func smallest(hashes []uint64) []uint64 {
	slices.Sort(hashes)
	hashes = slices.Compact(hashes)
	return hashes[:min(len(hashes), sketchSize)]
}

func hashPrefix(p netip.Prefix) uint64 {
	addr := p.Addr().As16()
	return xxh3.HashSeed(addr[:], uint64(p.Bits()))
}

// union returns the prefixes that the sets name, in address order, and the size
// of their union. That is exact unless a set outgrew its list and another adds
// to it.
func union(sets []*prefixSet) (named []netip.Prefix, count int) {
	largest := sets[0]
	for _, s := range sets {
		named = append(named, s.list...)
		if s.count > largest.count {
			largest = s
		}
	}
	slices.SortFunc(named, netip.Prefix.Compare)
	named = slices.Compact(named)
	if largest.sketch == nil {
		return named, len(named)
	}
	// The smallest hashes of the union are a random sample of it, and the share of
	// them that the largest set has is that set's share of the union.
	var sample []uint64
	for _, s := range sets {
		sample = append(sample, s.smallestHashes()...)
	}
	sample = smallest(sample)
	shared, found := slices.BinarySearch(largest.sketch, sample[len(sample)-1])
	if found {
		shared++
	}
	estimate := math.Round(float64(largest.count) * float64(len(sample)) / float64(max(shared, 1)))
	return named, max(int(estimate), len(named))
}
