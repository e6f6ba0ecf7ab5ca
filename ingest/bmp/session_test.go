package bmp_test

import (
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/rib"
)

func TestViewsAndInstancesAreSeparatePeers(t *testing.T) {
	vrf, v6 := inView(rib.LocRIB), rib.Peer{Addr: netip.MustParseAddr("2001:db8::2"), AS: 4200000001, Distinguisher: 7}
	vrf.Distinguisher = 64500<<32 | 1
	peers := []rib.Peer{neighbour, inView(rib.PostPolicy), inView(rib.LocRIB), inView(rib.OutPrePolicy), inView(rib.OutPostPolicy), vrf, v6}
	r := newRouter()
	for _, p := range peers {
		r.announce(p, "64501", "198.51.100.0/24")
	}
	var got []rib.Peer
	for _, u := range readAll(t, r.bare()) {
		got = append(got, u.Peer)
	}
	if !slices.Equal(got, peers) {
		t.Errorf("got %v, want %v", got, peers)
	}
}

func TestSessionComesFromTheOpens(t *testing.T) {
	for role := range rib.RouteServerClient + 1 {
		want := rib.Session{LocalAS: 4200000000, Role: role, Router: true}
		r := newRouter()
		r.send(rib.Update{Kind: rib.PeerUp, Peer: neighbour, Session: want})
		r.announce(inView(rib.OutPostPolicy), "4200000000", "198.51.100.0/24")
		reader := r.bare()
		for _, u := range readAll(t, reader) {
			if u.Session != want {
				t.Errorf("%s has session %+v, want %+v", brief(u), u.Session, want)
			}
		}
		if reader.Router().ID != r.RouterID {
			t.Errorf("router ID %s", reader.Router().ID)
		}
	}
}

// peerUp sends a Peer Up whose OPENs have these optional parameters, lengths included.
func (r *router) peerUp(local, remote string) {
	r.raw(3, neighbour, slices.Concat(make([]byte, 20),
		pdu(1, "04 fbf4 005a c0000201"+local), pdu(1, "04 fbf5 005a c0000202"+remote)))
}

func TestRoleOfOneSideInExtendedParameters(t *testing.T) {
	r := newRouter()
	r.peerUp("00", "ff ff0006 02 0003 090103")
	if got := readAll(t, r.bare())[0].Session; got.Role != rib.Customer || got.LocalAS != 64500 {
		t.Errorf("session %+v", got)
	}
}

func TestAddPathAsNegotiated(t *testing.T) {
	// These routes read well both ways, so only the OPENs can tell.
	const update = "0000 000b 40010100 400204 0201fbf5  00 080a 080b 0800"
	const with, without = "dump_entry 8.0.0.0/11#526856 via 64501", "dump_entry 0.0.0.0/0 10.0.0.0/8 11.0.0.0/8 0.0.0.0/8 via 64501"
	const none, receive, send, both, ipv6 = "00", "08 0206 4504000101 01", "08 0206 4504000101 02", "08 0206 4504000101 03", "08 0206 4504000201 03"
	for _, tt := range []struct {
		local, remote string
		view          rib.View
		want          string
	}{
		{receive, send, rib.PrePolicy, with},
		{both, both, rib.PostPolicy, with},
		{send, receive, rib.OutPostPolicy, with},
		{receive, send, rib.OutPrePolicy, without},
		{send, receive, rib.PrePolicy, without},
		{receive, receive, rib.PrePolicy, without},
		{both, none, rib.PrePolicy, without},
		{none, both, rib.PrePolicy, without},
		{ipv6, ipv6, rib.PrePolicy, without},
	} {
		r := newRouter()
		r.peerUp(tt.local, tt.remote)
		r.raw(0, inView(tt.view), pdu(2, update))
		r.last()[flagsAt] |= 0x20
		expect(t, r.bare(), "up", tt.want)
	}
}

func TestAddPathOtherThanNegotiated(t *testing.T) {
	r := newRouter()
	r.up(neighbour)
	r.AddPath = bgp.IPv4
	r.announce(neighbour, "64501", "198.51.100.0/24#1")
	r.down(neighbour)
	r.up(neighbour)
	r.AddPath = 0
	r.announce(neighbour, "64501", "198.51.100.0/24", "203.0.113.0/24") // This fits both ways.
	r.announce(neighbour, "64501", "192.0.2.0/24")
	expect(t, r.bare(), "up", "dump_entry 198.51.100.0/24#1 via 64501", "down closed by the neighbour, with no notification",
		"up", "dump_entry 203.0.113.0/24#415642468 via 64501",
		"routes -203.0.113.0/24#415642468", "dump_entry 198.51.100.0/24 203.0.113.0/24 via 64501", "dump_entry 192.0.2.0/24 via 64501")
}

func TestFRRLeavesOutPathIDs(t *testing.T) {
	for description, want := range map[string]string{"FRRouting 8.4.4": "10.0.0.0/30", "7.10.2": "0.0.0.0/0#503971840"} {
		r := newRouter()
		_ = r.Initiation("r1", description)
		r.AddPath = bgp.IPv4
		r.up(neighbour)
		r.AddPath = 0
		r.announce(neighbour, "64501", "10.0.0.0/30")
		expect(t, r.bare(), "up", "dump_entry "+want+" via 64501")
	}
}

func TestTwoBytePathsWithOrWithoutTheFlag(t *testing.T) {
	r := newRouter()
	r.raw(0, neighbour, pdu(2, "0000 0016 40010100 400206 0202fbf55ba0 c01106 0201fa56ea01 18c63364"))
	r.last()[flagsAt] |= 0x20
	r.raw(0, neighbour, pdu(2, "0000 000d 40010100 400206 0202fbf5fbf0 18c63364"))
	expect(t, r.bare(), "routes 198.51.100.0/24 via 64501 4200000001", "routes 198.51.100.0/24 via 64501 64496")
}

func TestDamagedPathIsNotMistakenForTwoByteOne(t *testing.T) {
	r := newRouter()
	r.raw(0, neighbour, pdu(2, "0000 000d 40010100 400206 02020000fbf5 18c63364"))
	updates, faults := drain(r.bare())
	if len(faults) != 1 || !errors.Is(faults[0], bgp.ErrPath) || len(updates) != 1 || brief(updates[0]) != "routes -198.51.100.0/24" {
		t.Errorf("got %q and %v", describe(updates, brief), faults)
	}
}

func TestPeerUpOutOfOrder(t *testing.T) {
	r := newRouter()
	r.down(neighbour)
	r.announce(neighbour, "64501", "10.1.0.0/16")
	r.up(neighbour)
	r.announce(neighbour, "64501", "10.2.0.0/16")
	r.up(inView(rib.PostPolicy))
	r.endOfRIB(neighbour, "IPv4")
	r.up(neighbour)
	r.announce(neighbour, "64501", "10.3.0.0/16")
	r.wait(time.Minute)
	r.up(inView(rib.OutPrePolicy))
	r.up(neighbour)
	r.announce(neighbour, "64501", "10.3.0.0/16")
	r.Port++
	r.up(neighbour)
	r.announce(neighbour, "64501", "10.4.0.0/16")
	expect(t, r.live(), "down closed by the neighbour, with no notification", "routes 10.1.0.0/16 via 64501",
		"up", "dump_entry 10.2.0.0/16 via 64501", "end_of_rib IPv4", "routes 10.3.0.0/16 via 64501",
		"up", "dump_entry 10.3.0.0/16 via 64501",
		"down replaced by a new session, with no Peer Down", "up", "dump_entry 10.4.0.0/16 via 64501")
}

func TestPeerDownReasons(t *testing.T) {
	for want, body := range map[string][]byte{
		"closed by the router: hold timer expired":                                append([]byte{1}, pdu(3, "0400")...),
		"closed by the router: OPEN error, role mismatch":                         append([]byte{1}, pdu(3, "020b")...),
		"closed by the router: TCP connection failed":                             unhex("02 0012"),
		"closed by the router":                                                    unhex("02 0000"),
		`closed by the neighbour: cease, administrative shutdown ("up [2Jgrade")`: append([]byte{3}, pdu(3, "0602 0b 7570 1b5b324a 6772616465")...),
		"closed by the neighbour: cease, subcode 99":                              append([]byte{3}, pdu(3, "0663")...),
		"closed by the neighbour: notification 99/1":                              append([]byte{3}, pdu(3, "6301")...),
		"closed by the neighbour: unreadable notification":                        {3},
		"no longer monitored":                                                     {5},
		"Loc-RIB closed by the router":                                            unhex("06 0003 0001 61"),
		"reason 9":                                                                {9},
		"no reason given":                                                         {},
	} {
		r := newRouter()
		r.raw(2, neighbour, body)
		expect(t, r.bare(), "down "+want)
	}
}

func TestOwnASIsRemoved(t *testing.T) {
	const frr, cisco = "FRRouting 8.4.4", "7.10.2"
	internal, alias := rib.Peer{Addr: neighbour.Addr, AS: 64500}, rib.Peer{Addr: netip.MustParseAddr("192.0.2.3"), AS: 64502}
	for _, tt := range []struct {
		name, router string
		peer         rib.Peer
		sent         []string
		want         string
	}{
		{"pre-policy", frr, neighbour, []string{"64500 64501 64496"}, "64501 64496"},
		{"post-policy", frr, inView(rib.PostPolicy), []string{"64500 64501 64501"}, "64501 64501"},
		{"Loc-RIB", frr, inView(rib.LocRIB), []string{"64500 64501"}, "64501"},
		{"route server", frr, neighbour, []string{"64500 64496"}, "64496"},
		{"own route from a route server", frr, neighbour, []string{"64500 64500"}, "64500"},
		{"allowas-in", frr, neighbour, []string{"64500 64501 64500"}, "64501 64500"},
		{"before a set", frr, neighbour, []string{"64500 64501 {1,2}"}, "64501 {1,2}"},
		{"local-as", frr, alias, []string{"64510 64500 64510 64502 64496"}, "64502 64496"},
		{"nameless router", "", inView(rib.PostPolicy), []string{"64500 64501"}, "64501"},
		{"iBGP", frr, internal, []string{"64500 64496"}, "64500 64496"},
		{"outbound", frr, inView(rib.OutPostPolicy), []string{"64500 64501"}, "64500 64501"},
		{"a version that adds nothing", frr, neighbour, []string{"64501", "64500 64496"}, "64500 64496"},
		{"import policy", cisco, inView(rib.PostPolicy), []string{"64500 64501"}, "64500 64501"},
		{"forged first AS", cisco, neighbour, []string{"64500 64496"}, "64500 64496"},
	} {
		r := newRouter()
		_ = r.Initiation("r1", tt.router)
		r.up(tt.peer)
		if tt.peer == alias {
			r.Port++
			r.send(rib.Update{Kind: rib.PeerUp, Peer: alias, Session: rib.Session{LocalAS: 64510}})
		}
		for _, path := range tt.sent {
			r.announce(tt.peer, path, "198.51.100.0/24")
		}
		updates := readAll(t, r.bare())
		if got := updates[len(updates)-1].Attrs.Path.String(); got != tt.want {
			t.Errorf("%s: path %q, want %q", tt.name, got, tt.want)
		}
	}
}

func TestVersion4(t *testing.T) {
	update := pdu(2, "0000 000d 40010100 400206 02010000fbf5  00080a00 080b")
	tlv := func(kind byte, value []byte) []byte {
		return append([]byte{0, kind, 0, byte(len(value)), 0, 0}, value...)
	}
	addPath, name := unhex("4504 00010101"), []byte("global")
	for _, body := range [][]byte{
		slices.Concat(tlv(1, addPath), tlv(3, name), tlv(4, update)),
		slices.Concat(tlv(4, unhex("80010001")), tlv(7, update), tlv(5, name), tlv(6, addPath)),
	} {
		r := newRouter()
		r.raw(0, neighbour, body)
		r.last()[0] = 4
		expect(t, r.bare(), "routes 11.0.0.0/8#526848 via 64501")
	}
	r := newRouter()
	r.raw(0, neighbour, tlv(3, name))
	r.last()[0] = 4
	if _, faults := drain(r.bare()); len(faults) != 1 || !errors.Is(faults[0], bmp.ErrMalformed) {
		t.Errorf("with no UPDATE: %v", faults)
	}
}
