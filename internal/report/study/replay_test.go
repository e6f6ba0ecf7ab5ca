package study

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/rib"
)

func TestReplayFollowsSessionsAndDumps(t *testing.T) {
	pre, post, other := Table{PeerAS: 1}, Table{PeerAS: 1, View: rib.PostPolicy}, Table{PeerAS: 2}
	r := replayer{held: map[slot]Route{}, counts: map[rib.ASN]int{}}
	for i, step := range []struct {
		event  string
		table  Table
		pathID uint32
		held   int
	}{
		{"announce", pre, 0, 1}, {"announce", pre, 7, 2}, {"dump", post, 0, 3}, {"announce", other, 0, 4},
		{"rescore", other, 0, 4}, {"withdraw", pre, 7, 3}, {"withdraw", pre, 7, 3},
		{"dump_start", post, 0, 2}, {"dump", post, 0, 3}, {"down", pre, 0, 1},
	} {
		r.apply(event{Route{Table: step.table, PathID: step.pathID, Origin: 64496, Time: time.Unix(int64(i), 0)}, step.event})
		if last := r.history[len(r.history)-1]; len(r.held) != step.held || last.Routes != step.held {
			t.Fatalf("after step %d, %d routes are held and %d counted, want %d", i, len(r.held), last.Routes, step.held)
		}
	}
}

func TestTheStemBeginsEveryPrefixWithin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		addr, _ := netip.AddrFromSlice(rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0, 0, 1, 0xab}), size, size).Draw(t, "address"))
		inner := netip.PrefixFrom(addr, rapid.IntRange(0, addr.BitLen()).Draw(t, "inner")).Masked()
		outer := netip.PrefixFrom(addr, rapid.IntRange(0, inner.Bits()).Draw(t, "outer")).Masked()
		if !strings.HasPrefix(inner.String(), stem(outer)) {
			t.Fatalf("%s lies within %s and does not begin with %q", inner, outer, stem(outer))
		}
	})
}

func FuzzParsePrefixes(f *testing.F) {
	f.Add("192.0.2.7/24, 2001:db8::1;::ffff:192.0.2.1 fe80::1%eth0")
	f.Fuzz(func(t *testing.T, text string) {
		list, _ := ParsePrefixes(text)
		for _, p := range list {
			if !p.IsValid() || p != p.Masked() {
				t.Fatalf("%q gave %s", text, p)
			}
		}
	})
}
