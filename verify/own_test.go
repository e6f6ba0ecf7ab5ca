package verify_test

import (
	"net/netip"
	"testing"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

func TestOwnRoutes(t *testing.T) {
	snap := rpki.NewSnapshot(rpki.Payloads{
		VRPs:  []rpki.VRP{vrp("192.0.2.0/24", 24, localAS)},
		ASPAs: []rpki.ASPA{{Customer: 64510, Providers: []rib.ASN{localAS}}},
	})
	self, self6 := rib.Peer{Addr: netip.IPv4Unspecified()}, rib.Peer{Addr: netip.IPv6Unspecified()}
	neighbour := rib.Peer{Addr: netip.MustParseAddr("198.51.100.1"), AS: 64501}
	sent := neighbour
	sent.View = rib.OutPrePolicy
	early := rib.Session{Router: true}
	for name, tt := range map[string]struct {
		route
		rov  verify.OriginState
		aspa verify.PathState
	}{
		"BMP":                           {route{peer: self, session: router(0)}, verify.Valid, verify.PathUnchecked},
		"BMP, another AS's ROA":         {route{peer: self, session: rib.Session{Router: true, LocalAS: 64499}}, verify.Invalid, verify.PathUnchecked},
		"BMP before a Peer Up":          {route{peer: self, session: early}, verify.Unchecked, verify.PathUnchecked},
		"BMP that names its own AS":     {route{peer: rib.Peer{Addr: self.Addr, AS: localAS}, session: early}, verify.Valid, verify.PathUnchecked},
		"iBGP before a Peer Up":         {route{peer: rib.Peer{Addr: neighbour.Addr, AS: localAS}, session: early}, verify.Unchecked, verify.PathUnchecked},
		"sent before a Peer Up":         {route{peer: sent, session: early}, verify.Unchecked, verify.PathUnchecked},
		"a table dump":                  {route{peer: self}, verify.Unchecked, verify.PathUnchecked},
		"BIRD's table dump":             {route{peer: self6}, verify.Unchecked, verify.PathUnchecked},
		"an MRT update":                 {route{peer: self, session: rib.Session{LocalAS: localAS}}, verify.Valid, verify.PathUnchecked},
		"a set is still no origin":      {route{peer: self, path: "{64500}"}, verify.Invalid, verify.PathInvalid},
		"an external peer's empty path": {route{peer: neighbour, session: router(0)}, verify.Valid, verify.PathInvalid},
	} {
		if v := tt.judge(verify.Config{}, snap, nil); v.ROV != tt.rov || v.ASPA != tt.aspa {
			t.Errorf("%s: ROV %s and ASPA %s, want %s and %s", name, v.ROV, v.ASPA, tt.rov, tt.aspa)
		}
	}
}

func TestSelectorOfALinkLocalAddress(t *testing.T) {
	for selected, want := range map[string][2]bool{"fe80::1": {true, true}, "fe80::1%eth0": {true, true}, "fe80::1%2": {false, true}} {
		selector := verify.Selector{Address: netip.MustParseAddr(selected)}
		j := verify.NewJudge(verify.Config{Neighbors: []verify.NeighborConfig{{Selector: selector, Role: rib.Customer}}}, nil, nil)
		for i, addr := range []string{"fe80::1", "fe80::1%2"} {
			n := j.Neighbor("edge1", rib.Peer{Addr: netip.MustParseAddr(addr), AS: 64501}, router(0))
			if (n.Role == rib.Customer) != want[i] {
				t.Errorf("with a role for %s, %s is a %s", selected, addr, n.Role)
			}
		}
	}
}
