package rpki

import (
	"net/netip"
	"slices"
)

// Changes says which routes may get another verdict from a newer snapshot.
type Changes struct {
	// All is true if a kind of payload appeared or vanished, which affects
	// every route. The lists are then empty.
	All bool
	// Prefixes are the outermost prefixes whose VRPs differ, in address order.
	Prefixes []netip.Prefix
	// Customers are the ASes whose ASPAs differ, in order.
	Customers []uint32
	// Origins are the ASes whose prefix lists differ, in order.
	Origins []uint32
}

// Diff compares two snapshots, either of which may be nil, in one pass.
func Diff(before, after *Snapshot) Changes {
	if before.HasVRPs() != after.HasVRPs() || before.HasASPAs() != after.HasASPAs() ||
		before.HasPrefixLists() != after.HasPrefixLists() {
		return Changes{All: true}
	}
	if before == nil || after == nil || before.id == after.id {
		return Changes{}
	}
	prefixes := appendChanged(nil, before.v4.records, after.v4.records, false)
	return Changes{
		Prefixes:  appendChanged(prefixes, before.v6.records, after.v6.records, true),
		Customers: changedKeys(before.customers, after.customers, sameProviders),
		Origins:   changedKeys(before.origins, after.origins, slices.Equal),
	}
}

// AffectsPrefix reports whether origin validation of p may give another result.
func (c *Changes) AffectsPrefix(p netip.Prefix) bool {
	i, found := slices.BinarySearchFunc(c.Prefixes, p, netip.Prefix.Compare)
	// The prefixes do not nest, so only the one before p can cover it.
	covered := i > 0 && c.Prefixes[i-1].Contains(p.Addr())
	return c.All || found || covered
}

// AffectsPath reports whether the ASPA or prefix list of any of the ASes differs.
func (c *Changes) AffectsPath(asns []uint32) bool {
	return c.All || slices.ContainsFunc(asns, func(as uint32) bool {
		_, customer := slices.BinarySearch(c.Customers, as)
		_, origin := slices.BinarySearch(c.Origins, as)
		return customer || origin
	})
}

// appendChanged appends the prefix of each record that only one of two sorted
// lists has, unless a prefix that it has already appended covers it.
func appendChanged(dst []netip.Prefix, a, b []record, ipv6 bool) []netip.Prefix {
	var last *record
	for len(a) > 0 || len(b) > 0 {
		var changed *record
		switch {
		case len(a) > 0 && len(b) > 0 && a[0].compare(&b[0]) == 0:
			a, b = a[1:], b[1:]
			continue
		case len(b) == 0 || (len(a) > 0 && a[0].compare(&b[0]) < 0):
			changed, a = &a[0], a[1:]
		default:
			changed, b = &b[0], b[1:]
		}
		if last == nil || !last.covers(changed) {
			dst = append(dst, changed.prefix(ipv6))
			last = changed
		}
	}
	return dst
}

func changedKeys[V any](a, b map[uint32]V, same func(V, V) bool) []uint32 {
	var keys []uint32
	for as, old := range a {
		if current, ok := b[as]; !ok || !same(old, current) {
			keys = append(keys, as)
		}
	}
	for as := range b {
		if _, ok := a[as]; !ok {
			keys = append(keys, as)
		}
	}
	slices.Sort(keys)
	return keys
}

func sameProviders(a, b *providerSets) bool {
	for f := range a {
		if a[f].present != b[f].present || !slices.Equal(a[f].providers, b[f].providers) {
			return false
		}
	}
	return true
}
