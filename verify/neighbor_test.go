package verify_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// relationships has AS2 and AS4 as our providers, and AS3 as a customer of us and of AS2.
func relationships() *asrel.Graph {
	return asrel.NewGraph(asrel.Relationships{TransitFree: []rib.ASN{2, 4}, Links: []asrel.Link{
		{A: 2, B: 1}, {A: 2, B: 3}, {A: 2, B: localAS}, {A: 4, B: localAS}, {A: localAS, B: 3},
	}})
}

func TestRoleResolution(t *testing.T) {
	addr := netip.MustParseAddr("192.0.2.1")
	j := verify.NewJudge(verify.Config{Neighbors: []verify.NeighborConfig{
		{Selector: verify.Selector{Address: addr}, Role: rib.RouteServer},
		{Selector: verify.Selector{Distinguisher: "0:1"}, Internet: new(true)},
	}}, nil, relationships())
	collector := rib.Session{LocalAS: localAS, Role: rib.Customer}
	for _, c := range []struct {
		peer    rib.Peer
		session rib.Session
		want    string // role, its source, internal, Internet
	}{
		{rib.Peer{AS: 3, Addr: addr}, router(rib.LateralPeer), "rs config false true"},
		{rib.Peer{AS: 3}, router(rib.LateralPeer), "peer capability false true"},
		{rib.Peer{AS: 3}, router(rib.UnknownRole), "customer relationships false true"},
		{rib.Peer{AS: 7}, router(rib.UnknownRole), "provider assumed false true"},
		{rib.Peer{AS: 3}, collector, "provider assumed false true"},
		{rib.Peer{AS: 3, Addr: addr}, collector, "rs config false true"},
		{rib.Peer{AS: localAS, Addr: addr}, router(rib.Customer), "provider assumed true true"},
		{rib.Peer{AS: 7, View: rib.LocRIB, Distinguisher: 1}, rib.Session{Router: true}, "provider assumed true true"},
		{rib.Peer{AS: 7, Distinguisher: 2}, router(rib.Provider), "provider capability false false"},
	} {
		n := j.Neighbor("edge1", c.peer, c.session)
		if got := fmt.Sprint(n.Role, n.RoleSource, n.Internal, n.Internet); got != c.want {
			t.Errorf("%+v, %+v: got %q, want %q", c.peer, c.session, got, c.want)
		}
	}
}

func TestSessionsAndViews(t *testing.T) {
	snap := aspas("1:2;2:0;3:2,64500;4:0;64500:2,4")
	out := func(as rib.ASN) rib.Peer { return rib.Peer{AS: as, View: rib.OutPostPolicy} }
	for _, c := range []struct {
		name, path string
		peer       rib.Peer
		session    rib.Session
		want       string // ASPA, its reason, the leaker by relationships
	}{
		{"a router checks the first AS", "2 1", rib.Peer{AS: 4}, router(rib.Provider), "invalid wrong_neighbor 0"},
		{"a collector does not", "2 1", rib.Peer{AS: 4}, rib.Session{LocalAS: 6447}, "valid  0"},
		{"an external empty path", "", rib.Peer{AS: 4}, router(rib.Provider), "invalid empty_path 0"},
		{"iBGP is downstream", "3 2 1", rib.Peer{AS: localAS}, router(rib.Customer), "valid  0"},
		{"a local route", "", rib.Peer{AS: localAS, View: rib.LocRIB}, router(rib.UnknownRole), "unchecked local 0"},
		{"a local route in a dump", "", rib.Peer{AS: 4}, rib.Session{}, "unchecked local 0"},
		{"a customer leaks to us", "3 2 1", rib.Peer{AS: 3}, router(rib.UnknownRole), "invalid not_provider 3"},
		{"we leak to a provider", "64500 2 1", out(4), router(rib.Provider), "invalid not_provider 64500"},
		{"the same, without our AS", "2 1", out(4), router(rib.UnknownRole), "invalid not_provider 64500"},
		{"we send a customer's route up", "64500 3", out(4), router(rib.Provider), "valid  0"},
		{"we send our own route up", "", out(4), router(rib.Provider), "valid  0"},
		{"we send a full table down", "64500 2 1", out(3), router(rib.Customer), "valid  0"},
		{"we send it to a stranger", "64500 2 1", out(7), router(rib.UnknownRole), "valid  0"},
		{"we are a transparent route server", "2 1", out(7), router(rib.RouteServerClient), "valid  0"},
	} {
		v := route{path: c.path, peer: c.peer, session: c.session}.judge(verify.Config{}, snap, relationships())
		if got := fmt.Sprint(v.ASPA, v.ASPAReason, v.LeakerAS); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestFirstASCheckCanBeSet(t *testing.T) {
	for check, role := range map[bool]rib.Role{true: rib.RouteServer, false: rib.Provider} {
		cfg := verify.Config{Neighbors: []verify.NeighborConfig{{FirstASCheck: &check}}}
		v := route{path: "2 1", peer: rib.Peer{AS: 9}, session: router(role)}.judge(cfg, aspas("1:2"), nil)
		if (v.ASPAReason == verify.WrongNeighbor) != check {
			t.Errorf("first_as_check %v for a %v: got %v", check, role, v.ASPAReason)
		}
	}
}
