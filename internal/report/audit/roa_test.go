package audit

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

const holder, scrubber = 64496, 64500

func vrp(prefix string, maxLength uint8, as rib.ASN) rpki.VRP {
	return rpki.VRP{Prefix: netip.MustParsePrefix(prefix), MaxLength: maxLength, AS: as}
}

func announced(prefixes ...string) (seen []Announcement) {
	for _, p := range prefixes {
		seen = append(seen, Announcement{Prefix: netip.MustParsePrefix(p), Origin: holder, Peers: 1})
	}
	return seen
}

func audited(vrp rpki.VRP, seen []Announcement, scrubbers ...rib.ASN) ROA {
	return slices.Collect(ROAs(slices.Values([]rpki.VRP{vrp}), seen, func(v rpki.VRP) bool { return slices.Contains(scrubbers, v.AS) }))[0]
}

func TestROAs(t *testing.T) {
	blackholed := announced("192.168.0.0/16", "192.168.7.0/24", "192.168.7.7/32")
	blackholed[1].Blackhole = true
	hijacked := announced("192.168.0.0/16", "192.168.0.0/24")
	hijacked[1].Disputed = true
	for name, c := range map[string]struct {
		vrp  rpki.VRP
		seen []Announcement
		want string
	}{
		"the example of RFC 9319": {vrp("192.168.0.0/16", 24, holder), announced("192.168.225.0/24", "192.168.0.0/16"),
			"loose 192.168.0.0/24 [192.168.0.0/16 192.168.225.0/24]"},
		"no maxLength": {vrp("192.168.0.0/16", 16, holder), announced("192.168.0.0/16", "192.168.1.0/24"), "minimal <nil> [192.168.0.0/16]"},
		"all that maxLength permits": {vrp("192.168.0.0/23", 24, holder), announced("192.168.0.0/23", "192.168.0.0/24", "192.168.1.0/24"),
			"minimal <nil> [192.168.0.0/23 192.168.0.0/24 192.168.1.0/24]"},
		"only the longest, which win anyway": {vrp("255.255.254.0/23", 24, holder), announced("255.255.254.0/24", "255.255.255.0/24"),
			"loose <nil> [255.255.254.0/24 255.255.255.0/24]"},
		"another origin":     {vrp("192.168.0.0/16", 16, 64497), announced("192.168.0.0/16"), "unseen 192.168.0.0/16 []"},
		"scrubbing provider": {vrp("192.168.0.0/22", 24, scrubber), announced("192.168.0.0/16"), "standby 192.168.0.0/24 []"},
		"blackhole routes":   {vrp("192.168.0.0/16", 32, holder), blackholed, "loose 192.168.0.0/32 [192.168.0.0/16]"},
		"a forged origin":    {vrp("192.168.0.0/16", 24, holder), hijacked, "loose 192.168.0.0/24 [192.168.0.0/16]"},
		"a /25 in use":       {vrp("192.168.0.0/24", 26, holder), announced("192.168.0.128/25"), "loose 192.168.0.0/26 [192.168.0.128/25]"},
		"a deliberate /25":   {vrp("192.168.0.0/25", 25, holder), announced("192.168.0.0/25"), "minimal <nil> [192.168.0.0/25]"},
		"AS0":                {vrp("192.168.0.0/16", 32, 0), nil, "as0 <nil> []"},
		"IPv6": {vrp("2001:db8::/32", 48, holder), announced("2001:db8::/32", "2001:db8::/48"),
			"loose 2001:db8:1::/48 [2001:db8::/32 2001:db8::/48]"},
	} {
		r := audited(c.vrp, c.seen, scrubber)
		if got := fmt.Sprint(r.Status, " ", r.Target, " ", r.Announced); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

// The model tries every forged route and every address under longest-prefix match.
func TestAPayloadIsOpenIfAForgedRouteCanWinOutright(t *testing.T) {
	var all []netip.Prefix
	for bits := 21; bits <= 24; bits++ {
		for third := 0; third < 8; third += 1 << (24 - bits) {
			all = append(all, netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(third), 0}), bits))
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		v := rpki.VRP{Prefix: rapid.SampledFrom(all).Draw(t, "prefix"), AS: holder}
		v.MaxLength = uint8(rapid.IntRange(v.Prefix.Bits(), 24).Draw(t, "max"))
		permits := func(p netip.Prefix) bool { return Covers(v.Prefix, p) && p.Bits() <= int(v.MaxLength) }
		var seen []Announcement
		minimal, open := true, false
		for _, p := range all {
			if permits(p) && rapid.Bool().Draw(t, "announced") {
				seen = append(seen, Announcement{Prefix: p, Origin: holder})
			} else if permits(p) {
				minimal = false
			}
		}
		for _, forged := range all {
			for _, victim := range all[len(all)-8:] {
				contested := slices.ContainsFunc(seen, func(a Announcement) bool { return Covers(a.Prefix, victim) && a.Prefix.Bits() >= forged.Bits() })
				open = open || permits(forged) && Covers(forged, victim) && !contested
			}
		}
		if r := audited(v, seen); (r.Target != nil) != open || (r.Status == Minimal) != minimal {
			t.Fatalf("got %+v, want open %v and minimal %v", r, open, minimal)
		}
	})
}

func TestROATotals(t *testing.T) {
	var got ROATotals
	vrps := []rpki.VRP{
		vrp("10.0.0.0/16", 24, holder), vrp("10.0.0.0/16", 16, holder), vrp("10.1.0.0/16", 24, holder),
		vrp("10.0.0.0/22", 24, scrubber), vrp("10.2.0.0/16", 32, 0),
	}
	for r := range ROAs(slices.Values(vrps), announced("10.0.0.0/16"), func(v rpki.VRP) bool { return v.AS == scrubber }) {
		got.Count(r)
	}
	if want := (ROATotals{Payloads: 5, WithMaxLength: 3, Judged: 1, Loose: 1, Open: 1, Unseen: 1, Standby: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSPL(t *testing.T) {
	seen := announced("10.0.0.0/16", "10.0.1.0/24", "10.0.1.1/32")
	invalid := func(list PrefixList) (prefixes []netip.Prefix) {
		for _, p := range list.Prefixes {
			if p.Invalid {
				prefixes = append(prefixes, p.Prefix)
			}
		}
		return prefixes
	}
	if got := fmt.Sprint(invalid(SPL(holder, seen, nil, nil, nil))); got != "[]" {
		t.Errorf("the suggested list makes %s invalid, want nothing", got)
	}
	if got := fmt.Sprint(invalid(SPL(holder, seen, nil, []netip.Prefix{seen[0].Prefix}, nil))); got != "[10.0.1.0/24 10.0.1.1/32]" {
		t.Errorf("listing the /16 makes %s invalid, want both more-specifics", got)
	}
	if got := invalid(SPL(holder, seen, nil, []netip.Prefix{}, nil)); len(got) != 3 {
		t.Errorf("an empty list makes %s invalid, want everything", got)
	}
}
