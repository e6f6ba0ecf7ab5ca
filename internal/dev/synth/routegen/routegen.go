package routegen

import (
	"fmt"
	"net/netip"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/rib"
)

// Epoch is the start of the day in which all drawn times lie.
func Epoch() time.Time { return time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC) }

// Update draws withdrawals and announcements of one family from one peer.
func Update(t *rapid.T) *rib.Update {
	ipv6 := rapid.Bool().Draw(t, "ipv6")
	addPath := rapid.Bool().Draw(t, "add-path")
	route := rapid.Custom(func(t *rapid.T) rib.NLRI {
		addr := addr(t, ipv6)
		route := rib.NLRI{Prefix: netip.PrefixFrom(addr, rapid.IntRange(0, addr.BitLen()).Draw(t, "bits")).Masked()}
		if addPath {
			route.PathID = rapid.Uint32Min(1).Draw(t, "path ID")
		}
		return route
	})
	u := &rib.Update{
		Time:      Epoch().Add(time.Duration(rapid.Int64Range(0, 86400e6-1).Draw(t, "time")) * time.Microsecond),
		Peer:      rib.Peer{Addr: addr(t, rapid.Bool().Draw(t, "ipv6 peer")), AS: rapid.Uint32().Draw(t, "peer AS")},
		Announced: rapid.SliceOfNDistinct(route, 0, 5, rapid.ID).Draw(t, "announced"),
	}
	u.Withdrawn = rapid.SliceOfNDistinct(route, max(0, 1-len(u.Announced)), 5, rapid.ID).Draw(t, "withdrawn")
	if len(u.Announced) > 0 {
		u.Attrs = Attrs(t, ipv6)
	}
	return u
}

// Attrs draws attributes with any mix of segments and optional attributes.
func Attrs(t *rapid.T, ipv6 bool) rib.Attrs {
	a := rib.Attrs{NextHop: addr(t, ipv6), Origin: rib.Origin(rapid.IntRange(0, 2).Draw(t, "origin"))}
	types := rapid.SampledFrom([]rib.SegmentType{rib.Sequence, rib.Sequence, rib.Sequence, rib.Set, rib.ConfedSequence, rib.ConfedSet})
	for _, segment := range rapid.SliceOfN(types, 0, 3).Draw(t, "segments") {
		a.Path.Append(segment, rapid.SliceOfN(rapid.Uint32(), 1, 5).Draw(t, "ASes")...)
	}
	a.Present = rib.Present(rapid.IntRange(0, int(rib.HasOTC)<<1-1).Draw(t, "present"))
	value := func(attr rib.Present) uint32 {
		if !a.Has(attr) {
			return 0
		}
		return rapid.Uint32Min(1).Draw(t, "value")
	}
	a.MED = value(rib.HasMED)
	a.LocalPref = value(rib.HasLocalPref)
	a.OTC = value(rib.HasOTC)
	a.AggregatorAS = value(rib.HasAggregator)
	if a.Has(rib.HasAggregator) {
		a.AggregatorAddr = addr(t, false).As4()
	}
	words := func(each int) []uint32 {
		n := each * rapid.IntRange(0, 3).Draw(t, "communities")
		return rapid.SliceOfN(rapid.OneOf(rapid.Uint32(), rapid.Uint32Range(0xffffff00, 0xffffff04)), n, n).Draw(t, "words")
	}
	a.Communities, a.Extended, a.Large = words(1), words(2), words(3)
	return a
}

// addr draws an address that is neither mapped nor the broadcast address.
func addr(t *rapid.T, ipv6 bool) netip.Addr {
	b := rapid.SliceOfN(rapid.OneOf(rapid.Just[byte](0), rapid.Byte()), 16, 16).Draw(t, "address")
	if !ipv6 {
		return netip.AddrFrom4([4]byte{min(b[0], 223), b[1], b[2], b[3]})
	}
	b[0] = 0x20
	return netip.AddrFrom16([16]byte(b))
}

// Describe prints an update for tests to compare. Two updates give the same text
// only if they are equal in content.
func Describe(u *rib.Update) string {
	text := fmt.Sprint(u.Kind, u.Time.UnixMicro(), u.Peer, u.Session, u.Withdrawn, u.Announced)
	if len(u.Announced) > 0 {
		text += fmt.Sprintf("%+v", u.Attrs)
	}
	return text
}
