package detect

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// listVictimsFirst moves the chosen victims to the front of VictimAS, and returns them all.
func (in *Incident) listVictimsFirst(chosen func(rib.ASN) bool) []rib.ASN {
	return listFirst(&in.VictimAS, &in.unlistedVictims, chosen)
}

// listPrefixesFirst moves the chosen prefixes to the front of Prefixes, and returns them all.
func (in *Incident) listPrefixesFirst(chosen func(netip.Prefix) bool) []netip.Prefix {
	return listFirst(&in.Prefixes, &in.unlisted, chosen)
}

// listFirst reorders a list that is cut in two. It makes new slices, since
// copies of an incident share the old ones.
func listFirst[T any](listed, unlisted *[]T, chosen func(T) bool) []T {
	var first, rest []T
	for _, part := range [...][]T{*listed, *unlisted} {
		for _, v := range part {
			if chosen(v) {
				first = append(first, v)
			} else {
				rest = append(rest, v)
			}
		}
	}
	if len(first) == 0 {
		return nil
	}
	all := slices.Concat(first, rest)
	*listed, *unlisted = split(all, len(*listed))
	return slices.Clip(all[:len(first)])
}

// split cuts a list after at most n values.
func split[T any](all []T, n int) (listed, unlisted []T) {
	n = min(n, len(all))
	return all[:n:n], all[n:]
}

// containsAll reports whether every value of part is in whole.
func containsAll[T comparable](whole, part []T) bool {
	// A copy of a source lists the same values in the same order.
	if len(part) <= len(whole) && slices.Equal(whole[:len(part)], part) {
		return true
	}
	missing := make(map[T]bool, len(part))
	for _, v := range part {
		missing[v] = true
	}
	for _, v := range whole {
		delete(missing, v)
	}
	return len(missing) == 0
}
