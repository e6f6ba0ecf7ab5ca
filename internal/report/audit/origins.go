package audit

import (
	"cmp"
	"encoding/binary"
	"iter"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// origins holds the prefixes that each AS announced in each family, in order. An audit
// of the global table looks up every ROA payload, so they are plain numbers.
type origins map[originKey][]prefixKey

// originKey is an AS with a family.
type originKey uint64

func originOf(as rib.ASN, p netip.Prefix) originKey {
	return originKey(as)<<8 | originKey(p.Addr().BitLen())
}

// prefixKey sorts as [comparePrefixes] sorts the prefixes of one family.
type prefixKey struct {
	high, low uint64
	bits      int
}

func keyOf(p netip.Prefix) prefixKey {
	b := p.Addr().As16()
	return prefixKey{binary.BigEndian.Uint64(b[:8]), binary.BigEndian.Uint64(b[8:]), p.Bits()}
}

func (k prefixKey) prefix(ipv4 bool) netip.Prefix {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:8], k.high)
	binary.BigEndian.PutUint64(b[8:], k.low)
	if ipv4 {
		return netip.PrefixFrom(netip.AddrFrom16(b).Unmap(), k.bits)
	}
	return netip.PrefixFrom(netip.AddrFrom16(b), k.bits)
}

func (k prefixKey) compare(other prefixKey) int {
	switch {
	case k.high != other.high:
		return cmp.Compare(k.high, other.high)
	case k.low != other.low:
		return cmp.Compare(k.low, other.low)
	}
	return k.bits - other.bits
}

// byOrigin leaves out blackhole routes and disputed ones, which no ROA should follow.
func byOrigin(seen []Announcement) origins {
	o := origins{}
	for i := range seen {
		if a := &seen[i]; !a.Blackhole && !a.Disputed {
			origin := originOf(a.Origin, a.Prefix)
			o[origin] = append(o[origin], keyOf(a.Prefix))
		}
	}
	for _, list := range o {
		slices.SortFunc(list, prefixKey.compare)
	}
	return o
}

// within yields the prefixes of an AS that a prefix covers.
func (o origins) within(as rib.ASN, outer netip.Prefix) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		list := o[originOf(as, outer)]
		start, _ := slices.BinarySearchFunc(list, keyOf(outer), prefixKey.compare)
		for _, key := range list[start:] {
			if p := key.prefix(outer.Addr().Is4()); !Covers(outer, p) || !yield(p) {
				return
			}
		}
	}
}
