package rpki

import (
	"cmp"
	"net/netip"
	"slices"
)

// mergeASPAs returns one ASPA for each customer and family, in that order. It
// shares no memory with its argument.
func mergeASPAs(all []ASPA) []ASPA {
	all = slices.DeleteFunc(slices.Clone(all), func(a ASPA) bool { return a.Family > IPv6 })
	slices.SortStableFunc(all, func(a, b ASPA) int {
		return cmp.Or(cmp.Compare(a.Customer, b.Customer), cmp.Compare(a.Family, b.Family))
	})
	var merged []ASPA
	for _, a := range all {
		n := len(merged)
		if n == 0 || merged[n-1].Customer != a.Customer || merged[n-1].Family != a.Family {
			merged = append(merged, ASPA{Customer: a.Customer, Family: a.Family, TA: a.TA})
		}
		last := &merged[len(merged)-1]
		last.Providers = append(last.Providers, a.Providers...)
		last.Expires = earliest(last.Expires, a.Expires)
	}
	for i := range merged {
		merged[i].Providers = providerSet(merged[i].Providers)
	}
	return merged
}

// providerSet sorts in place and drops duplicates. It also drops AS 0, which means
// "no providers", if there are others.
func providerSet(providers []uint32) []uint32 {
	slices.Sort(providers)
	providers = slices.Compact(providers)
	if len(providers) > 1 && providers[0] == 0 {
		providers = providers[1:]
	}
	return slices.Clip(providers)
}

// mergePrefixLists returns one sorted list for each AS, in order. It shares no
// memory with its argument.
func mergePrefixLists(all []PrefixList) []PrefixList {
	all = slices.Clone(all)
	slices.SortStableFunc(all, func(a, b PrefixList) int { return cmp.Compare(a.AS, b.AS) })
	var merged []PrefixList
	for _, l := range all {
		if n := len(merged); n == 0 || merged[n-1].AS != l.AS {
			merged = append(merged, PrefixList{AS: l.AS, TA: l.TA})
		}
		last := &merged[len(merged)-1]
		last.Prefixes = append(last.Prefixes, l.Prefixes...)
		last.Expires = earliest(last.Expires, l.Expires)
	}
	for i := range merged {
		prefixes := slices.DeleteFunc(merged[i].Prefixes, func(p netip.Prefix) bool { return CheckPrefix(p) != nil })
		slices.SortFunc(prefixes, netip.Prefix.Compare)
		merged[i].Prefixes = slices.Clip(slices.Compact(prefixes))
	}
	return merged
}

// earliest returns the earlier of two expiry times, where 0 means never.
func earliest(a, b int64) int64 {
	if a == 0 || b == 0 {
		return cmp.Or(a, b)
	}
	return min(a, b)
}

// providerSets holds the providers of one customer, indexed by [Family]. The
// entry for [BothFamilies] is the union of all the customer's ASPAs.
type providerSets [3]struct {
	providers []uint32
	present   bool
}

// indexASPAs takes the result of [mergeASPAs].
func indexASPAs(aspas []ASPA) map[uint32]*providerSets {
	index := make(map[uint32]*providerSets, len(aspas))
	for _, a := range aspas {
		sets := index[a.Customer]
		if sets == nil {
			sets = new(providerSets)
			index[a.Customer] = sets
		}
		for f := range sets {
			if a.Family != BothFamilies && Family(f) != BothFamilies && Family(f) != a.Family {
				continue
			}
			set := &sets[f]
			if set.present {
				set.providers = providerSet(slices.Concat(set.providers, a.Providers))
			} else {
				set.providers = a.Providers
				set.present = true
			}
		}
	}
	return index
}
