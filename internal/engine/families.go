package engine

import (
	"iter"
	"net/netip"
)

// families is a set of address families.
type families uint8

// These values are part of a checkpoint.
const (
	ipv4 families = 1 << iota
	ipv6
	bothFamilies = ipv4 | ipv6
)

func familyOf(p netip.Prefix) families {
	if p.Addr().Is6() {
		return ipv6
	}
	return ipv4
}

// String names a single family.
func (f families) String() string {
	if f == ipv6 {
		return "IPv6"
	}
	return "IPv4"
}

func (f families) each() iter.Seq[families] {
	return func(yield func(families) bool) {
		for _, family := range [...]families{ipv4, ipv6} {
			if f&family != 0 && !yield(family) {
				return
			}
		}
	}
}

// perFamily has a value for IPv4 and one for IPv6.
type perFamily[T any] [2]T

func (v *perFamily[T]) of(family families) *T { return &v[family/ipv6] }
