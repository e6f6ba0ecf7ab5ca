package object

import (
	"net/netip"
	"testing"

	"pgregory.net/rapid"
)

// The model is a bit for each of 64 values, placed across the points where 128-bit arithmetic carries or ends.
func TestWithinAgreesWithABitmap(t *testing.T) {
	bases := []uint128{{}, {0, ^uint64(0) - 31}, {^uint64(0), ^uint64(0) - 63}}
	rapid.Check(t, func(t *rapid.T) {
		base := rapid.SampledFrom(bases).Draw(t, "base")
		set := func(bitmap uint64) (r Resources) {
			for i, at := 0, base; i < 64; i, at = i+1, at.next() {
				if bitmap>>i&1 == 1 {
					r.add(kindIPv6, span{at, at})
				}
			}
			r.normalise()
			return r
		}
		claimed, held := rapid.Uint64().Draw(t, "claimed"), rapid.Uint64().Draw(t, "held")
		if rapid.Bool().Draw(t, "dense") {
			claimed, held = ^claimed, ^held
		}
		verified, excess := set(claimed).Within(set(held))
		if verified.String() != set(claimed&held).String() || excess.String() != set(claimed&^held).String() {
			t.Fatalf("%s within %s gives %s and %s", set(claimed), set(held), verified, excess)
		}
	})
}

func TestResourcesString(t *testing.T) {
	r := asResources(64496)
	r.add(kindAS, span{uint128{lo: 64500}, uint128{lo: 64511}})
	for _, p := range []string{"::/0", "192.0.2.128/25", "192.0.2.0/25", "198.51.100.0/25", "198.51.100.128/32"} {
		r.addPrefix(netip.MustParsePrefix(p))
	}
	r.normalise()
	if got, want := r.String(), "AS64496, AS64500-64511, 192.0.2.0/24, 198.51.100.0-198.51.100.128, ::/0"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
