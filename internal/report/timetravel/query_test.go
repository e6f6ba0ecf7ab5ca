package timetravel

import (
	"net/netip"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestTheCommonTextBeginsEveryPrefixWithin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		addr, _ := netip.AddrFromSlice(rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0, 0, 1, 0xab}), size, size).Draw(t, "address"))
		inner := netip.PrefixFrom(addr, rapid.IntRange(0, addr.BitLen()).Draw(t, "inner")).Masked()
		outer := netip.PrefixFrom(addr, rapid.IntRange(0, inner.Bits()).Draw(t, "outer")).Masked()
		if !strings.HasPrefix(inner.String(), CommonText(outer)) {
			t.Fatalf("%s lies within %s and does not begin with %q", inner, outer, CommonText(outer))
		}
	})
}
