package verify_test

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

const localAS = 64500

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func router(role rib.Role) rib.Session {
	return rib.Session{Router: true, LocalAS: localAS, Role: role}
}

// aspas reads "customer:provider,provider;...".
func aspas(text string) *rpki.Snapshot {
	var p rpki.Payloads
	for entry := range strings.SplitSeq(text, ";") {
		customer, providers, _ := strings.Cut(entry, ":")
		p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: must(rib.ParseASN(customer)), Providers: must(rib.ParsePath(providers)).ASNs})
	}
	return rpki.NewSnapshot(p)
}

func vrp(prefix string, maxLength uint8, as rib.ASN) rpki.VRP {
	return rpki.VRP{Prefix: netip.MustParsePrefix(prefix), MaxLength: maxLength, AS: as}
}

type route struct {
	prefix, path string
	attrs        rib.Attrs
	peer         rib.Peer
	session      rib.Session
}

func (r route) judge(cfg verify.Config, snap *rpki.Snapshot, graph *asrel.Graph) verify.Verdict {
	prefix := netip.MustParsePrefix(cmp.Or(r.prefix, "192.0.2.0/24"))
	r.attrs.Path = must(rib.ParsePath(r.path))
	j := verify.NewJudge(cfg, snap, graph)
	n := j.Neighbor("edge1", r.peer, r.session)
	pv := j.Path(&n, &r.attrs, prefix.Addr().Is6())
	return j.Route(&n, &pv, prefix)
}

func TestOriginAgreesWithRFC6811(t *testing.T) {
	prefixes := rapid.Custom(func(t *rapid.T) netip.Prefix {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, rapid.Byte().Draw(t, "octet")}), rapid.IntRange(7, 12).Draw(t, "bits")).Masked()
	})
	rapid.Check(t, func(t *rapid.T) {
		vrps := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) rpki.VRP {
			p := prefixes.Draw(t, "prefix")
			return rpki.VRP{Prefix: p, MaxLength: uint8(rapid.IntRange(p.Bits(), 12).Draw(t, "max")), AS: rapid.Uint32Range(0, 3).Draw(t, "as")}
		}), 0, 8).Draw(t, "vrps")
		snap := rpki.NewSnapshot(rpki.Payloads{VRPs: vrps, HasVRPs: true})
		for range 20 {
			p, origin, want := prefixes.Draw(t, "route"), rapid.Uint32Range(0, 3).Draw(t, "origin"), verify.NotFound
			for _, v := range vrps {
				if want != verify.Valid && v.Prefix.Bits() <= p.Bits() && v.Prefix.Contains(p.Addr()) {
					want = verify.Invalid
					if v.AS != 0 && v.AS == origin && p.Bits() <= int(v.MaxLength) {
						want = verify.Valid
					}
				}
			}
			if got, _ := verify.Origin(snap, p, origin); got != want {
				t.Fatalf("%v from AS%d: got %v, want %v", p, origin, got, want)
			}
		}
	})
}

func TestOriginRulesAndReasons(t *testing.T) {
	snap := rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{
		vrp("192.0.2.0/24", 24, 1), vrp("192.0.0.0/16", 16, 0), vrp("198.51.100.0/24", 24, localAS),
	}})
	for _, c := range []struct {
		prefix, path string
		aggregator   rib.ASN
		want         string // by the path, and by the aggregator
	}{
		{"192.0.2.0/24", "2 1", 0, "valid/ valid/"},
		{"192.0.2.0/25", "2 1", 0, "invalid/length invalid/length"},
		{"192.0.2.0/25", "2", 0, "invalid/origin invalid/origin"},
		{"192.0.3.0/24", "2 0", 0, "invalid/as0 invalid/as0"},
		{"192.0.0.0/8", "2 1", 0, "not_found/ not_found/"},
		{"192.0.2.0/24", "2 {1}", 0, "invalid/origin valid/"},
		{"192.0.2.0/24", "2 {1,3}", 0, "invalid/origin invalid/origin"},
		{"192.0.2.0/24", "2 {1,3}", 1, "invalid/origin valid/"},
		{"192.0.2.0/24", "2 1", 2, "valid/ invalid/origin"},
		{"192.0.2.0/24", "{2,3} 1", 0, "valid/ valid/"},
		{"198.51.100.0/24", "", 0, "valid/ valid/"},
		{"198.51.100.0/24", "(65001)", 0, "valid/ valid/"},
	} {
		r := route{prefix: c.prefix, path: c.path, session: router(rib.Provider)}
		if c.aggregator != 0 {
			r.attrs = rib.Attrs{Present: rib.HasAggregator, AggregatorAS: c.aggregator}
		}
		a, b := r.judge(verify.Config{}, snap, nil), r.judge(verify.Config{ROVOrigin: verify.FromAggregator}, snap, nil)
		if got := fmt.Sprintf("%v/%v %v/%v", a.ROV, a.ROVReason, b.ROV, b.ROVReason); got != c.want {
			t.Errorf("%s via %q, aggregator %d: got %s, want %s", c.prefix, c.path, c.aggregator, got, c.want)
		}
	}
}

func TestPrefixLists(t *testing.T) {
	list := func(as rib.ASN, prefix string) rpki.PrefixList {
		return rpki.PrefixList{AS: as, Prefixes: []netip.Prefix{netip.MustParsePrefix(prefix)}}
	}
	snap := rpki.NewSnapshot(rpki.Payloads{PrefixLists: []rpki.PrefixList{list(1, "2001:db8::/32"), list(1, "192.0.2.0/24"), {AS: 2}}})
	for _, c := range []struct {
		prefix, path string
		want         verify.OriginState
	}{
		{"192.0.2.0/24", "9 1", verify.Valid}, {"2001:db8::/32", "9 1", verify.Valid}, {"192.0.2.0/25", "9 1", verify.Invalid},
		{"192.0.2.0/24", "9 2", verify.Invalid}, {"192.0.2.0/24", "9 3", verify.NotFound}, {"192.0.2.0/24", "{9} 1", verify.Invalid},
	} {
		v := route{prefix: c.prefix, path: c.path}.judge(verify.Config{}, snap, nil)
		if v.SPL != c.want || v.Eligible() != (c.want != verify.Invalid) || v.ROV != verify.Unchecked || v.ASPA != verify.PathUnchecked {
			t.Errorf("%s via %s: got %+v, want SPL %v and nothing else", c.prefix, c.path, v, c.want)
		}
	}
}

func TestOnlyToCustomer(t *testing.T) {
	for role, want := range map[rib.Role]string{ // OTC is the neighbour's AS, and another's
		rib.Provider: "valid valid", rib.RouteServer: "valid valid", rib.LateralPeer: "valid leak",
		rib.Customer: "leak leak", rib.RouteServerClient: "leak leak",
	} {
		outcome := func(attrs rib.Attrs) verify.OTCState {
			return route{path: "2 1", attrs: attrs, peer: rib.Peer{AS: 2}, session: router(role)}.judge(verify.Config{}, nil, nil).OTC
		}
		got := fmt.Sprint(outcome(rib.Attrs{Present: rib.HasOTC, OTC: 2}), outcome(rib.Attrs{Present: rib.HasOTC, OTC: 1}))
		if got != want || outcome(rib.Attrs{}) != verify.OTCAbsent {
			t.Errorf("from a %v: got %s, want %s", role, got, want)
		}
	}
}

func TestRouterState(t *testing.T) {
	for want, extended := range map[verify.OriginState][]uint32{
		verify.Unchecked: {0x0002fde8, 2, 0x43000000, 3},
		verify.Valid:     {0x43000000, 0},
		verify.NotFound:  {0x43000000, 1, 0x43000000, 0},
		verify.Invalid:   {0x43000000, 0, 0x43000000, 2, 0x43000000, 9},
	} {
		if got := (route{path: "1", attrs: rib.Attrs{Extended: extended}}).judge(verify.Config{}, nil, nil).RouterROV; got != want {
			t.Errorf("%x: got %v, want %v", extended, got, want)
		}
	}
}

func TestPolicy(t *testing.T) {
	snap := rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{vrp("192.0.0.0/16", 24, 7)}, ASPAs: []rpki.ASPA{{Customer: 1, Providers: []uint32{0}}}})
	block := []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
	cfg := verify.Config{Policy: []verify.Rule{
		{Prefixes: block, Exact: true, ROV: verify.On},
		{Prefixes: block, ROV: verify.SetValid},
		{Selector: verify.Selector{AS: 3}, ROV: verify.Off, ASPA: verify.Off},
		{Selector: verify.Selector{Source: "edge2"}, SPL: verify.SetInvalid},
	}}
	for _, c := range []struct {
		prefix string
		peer   rib.ASN
		want   string
	}{
		{"192.0.2.0/24", 3, "invalid origin, unchecked policy, unchecked"},
		{"192.0.2.0/25", 3, "valid policy, unchecked policy, unchecked"},
		{"192.0.3.0/24", 3, "unchecked policy, unchecked policy, unchecked"},
		{"192.0.3.0/24", 2, "invalid origin, invalid AS2 is not a provider of AS1, unchecked"},
	} {
		v := route{prefix: c.prefix, path: fmt.Sprint(c.peer, 1), peer: rib.Peer{AS: c.peer}, session: router(rib.Customer)}.judge(cfg, snap, nil)
		if got := fmt.Sprintf("%v %v, %v %s, %v", v.ROV, v.ROVReason, v.ASPA, v.AppendASPAReason(nil), v.SPL); got != c.want {
			t.Errorf("%s from AS%d: got %q, want %q", c.prefix, c.peer, got, c.want)
		}
	}
}

func TestPack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		upTo := func(most uint8) uint8 { return rapid.Uint8Range(0, most).Draw(t, "value") }
		v := verify.Verdict{
			ROV: verify.OriginState(upTo(3)), ROVReason: verify.OriginReason(upTo(uint8(verify.OriginInSet))),
			SPL: verify.OriginState(upTo(3)), SPLReason: verify.OriginReason(upTo(uint8(verify.OriginInSet))),
			ASPA: verify.PathState(upTo(4)), ASPAReason: verify.PathReason(upTo(uint8(verify.PathByPolicy))),
		}
		blamed := v
		blamed.Up = verify.Hop{Customer: 64496, NotProvider: 64497}
		if statesOf(blamed.Pack()) != v || blamed.Pack() == v.Pack() {
			t.Fatalf("%+v packs to %#x, and with a hop to %#x", v, v.Pack(), blamed.Pack())
		}
	})
}

func TestJudgingDoesNotAllocate(t *testing.T) {
	p := aspas("1:2;2:0;3:2,4;4:0").Payloads()
	p.Add(rpki.Payloads{VRPs: []rpki.VRP{vrp("192.0.2.0/24", 24, 1)}, PrefixLists: []rpki.PrefixList{{AS: 1}}})
	prefix := p.VRPs[0].Prefix
	for _, procedure := range procedures {
		cfg := verify.Config{ASPAProcedure: procedure, ROVOrigin: verify.FromAggregator, Policy: []verify.Rule{{Prefixes: []netip.Prefix{prefix}, SPL: verify.Off}}}
		j := verify.NewJudge(cfg, rpki.NewSnapshot(p), relationships())
		n := j.Neighbor("", rib.Peer{AS: 4}, router(rib.Provider))
		for _, path := range []string{"4 3 3 2 1", "(5) 4 3 {1,2}"} {
			attrs := rib.Attrs{Path: must(rib.ParsePath(path))}
			if allocs := testing.AllocsPerRun(10, func() { pv := j.Path(&n, &attrs, false); j.Route(&n, &pv, prefix) }); allocs > 0 {
				t.Errorf("%v, %s: %v allocations", procedure, path, allocs)
			}
		}
	}
}

// statesOf returns the states and reasons that Pack kept.
func statesOf(packed uint32) verify.Verdict {
	return verify.Verdict{
		ROV: verify.OriginState(packed & 3), ROVReason: verify.OriginReason(packed >> 2 & 7),
		SPL: verify.OriginState(packed >> 5 & 3), SPLReason: verify.OriginReason(packed >> 7 & 7),
		ASPA: verify.PathState(packed >> 10 & 7), ASPAReason: verify.PathReason(packed >> 13 & 7),
	}
}
