package study

import (
	"net/netip"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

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
