package detect

import (
	"net/netip"
	"slices"
)

// prefixSet is the prefixes that an observation counts.
type prefixSet struct {
	// count exceeds the length of list only if release 1.0.0 began the list.
	count uint32
	// list is only ever appended to, so versions of an observation share it.
	list []netip.Prefix
}

// add takes a prefix that is not yet in the set.
func (s *prefixSet) add(p netip.Prefix) {
	s.count++
	s.list = append(s.list, p)
}

func (s *prefixSet) snapshot() prefixSet { return prefixSet{s.count, slices.Clip(s.list)} }

// allPrefixes returns the prefixes that the parts name, in address order, and
// how many they have. The two differ only if a part is partial.
func allPrefixes(parts []*Observation) (named []netip.Prefix, count int) {
	size := 0
	for _, o := range parts {
		size += len(o.prefixes.list) + len(o.carried)
		count = max(count, int(o.prefixes.count))
	}
	named = slices.Grow(named, size)
	for _, o := range parts {
		named = append(append(named, o.prefixes.list...), o.carried...)
	}
	slices.SortFunc(named, netip.Prefix.Compare)
	named = slices.Compact(named)
	return named, max(count, len(named))
}
