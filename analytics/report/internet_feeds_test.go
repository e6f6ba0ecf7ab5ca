package report_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

// neighbor is a session, whose routes have one or more path IDs.
type neighbor struct {
	rib.Peer
	role    rib.Role
	pathIDs []uint32
}

func newNeighbor(host byte, as rib.ASN, role rib.Role, pathIDs ...uint32) neighbor {
	return neighbor{rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, host}), AS: as}, role, pathIDs}
}

// table returns some of the routes as announcements of a neighbour.
func (n *internet) table(at int, from neighbor, routes []origination, percent int) (updates []*rib.Update) {
	for _, id := range from.pathIDs {
		taken := map[netip.Prefix]bool{}
		for _, i := range n.Perm(len(routes)) {
			o := routes[i]
			if taken[o.prefix] || !n.chance(percent) {
				continue
			}
			taken[o.prefix] = true
			u := &rib.Update{Kind: rib.Routes, Time: minute(at), Peer: from.Peer, Announced: []rib.NLRI{{Prefix: o.prefix, PathID: id}}}
			u.Attrs = rib.Attrs{Path: n.pathAt(from.AS, o), NextHop: from.Addr}
			if o.prefix.Addr().Is6() {
				u.Attrs.NextHop = netip.MustParseAddr("2001:db8::1")
			}
			if u.Attrs.Path.HasSet() {
				u.Attrs.Present, u.Attrs.AggregatorAS = rib.HasAggregator, must(rib.ParsePath(o.path)).ASNs[0]
			}
			if o.blackhole {
				u.Attrs.Communities = []uint32{65535<<16 | 666}
			}
			updates = append(updates, u)
		}
	}
	return updates
}

// history returns what happens after the tables of 12:00. Routes change at 12:10, and a stranger's appear.
// At 12:20 some are withdrawn. At 12:30 the last two sessions go down, and at 12:35 one of them is back.
func (n *internet) history(neighbors []neighbor) (updates []*rib.Update) {
	var hijacks []origination
	for range 24 {
		if p := oneOf(n.Rand, n.routes...).prefix; p.Bits()%8 == 4 {
			hijacks = append(hijacks, origination{prefix: n.within(p), path: fmt.Sprint(stranger)})
		}
	}
	for _, from := range neighbors {
		updates = slices.Concat(updates, n.table(10, from, n.routes, 20), n.table(10, from, hijacks, 100))
	}
	var gone []origination
	for range 8 {
		gone = append(gone, oneOf(n.Rand, n.routes...))
	}
	for _, from := range neighbors {
		for _, u := range slices.Concat(n.table(20, from, n.routes, 10), n.table(20, from, gone, 100)) {
			updates = append(updates, &rib.Update{Kind: rib.Routes, Time: u.Time, Peer: u.Peer, Withdrawn: u.Announced})
		}
	}
	last := neighbors[len(neighbors)-2:]
	updates = append(updates, last[0].event(30, rib.PeerDown), last[1].event(30, rib.PeerDown), last[0].event(35, rib.PeerUp))
	return append(updates, n.table(36, last[0], n.routes, 60)...)
}

// routerAS has the BMP recording. It is a customer of AS1.
const routerAS = 50

func (from neighbor) event(at int, kind rib.Kind) *rib.Update {
	return &rib.Update{Kind: kind, Time: minute(at), Peer: from.Peer, Session: rib.Session{LocalAS: routerAS, Role: from.role}}
}

// session returns a router's messages on a session that comes up at 12:00.
func (from neighbor) session(table []*rib.Update) []*rib.Update {
	return slices.Concat([]*rib.Update{from.event(0, rib.PeerUp)}, table, []*rib.Update{from.event(0, rib.EndOfRIB)})
}

// collector returns MRT files: a table dump, the history, and at 12:50 a second dump that lacks the peer that is down.
func (n *internet) collector(t *testing.T) (files []string) {
	t.Helper()
	peers := []neighbor{
		newNeighbor(2, 1, 0, 0), newNeighbor(3, 1, 0, 0), newNeighbor(4, 2, 0, 1, 2),
		newNeighbor(5, firstTransit, 0, 0), newNeighbor(6, firstTransit+1, 0, 0), newNeighbor(7, firstStub, 0, 0),
	}
	dump := func(at int, peers []neighbor) []string {
		var entries []*rib.Update
		for _, from := range peers {
			entries = append(entries, n.table(at, from, n.routes, 70)...)
		}
		var b bytes.Buffer
		check(t, mrtwrite.NewWriter(&b).WriteDump(minute(at), entries))
		return tempFile(t, "rib", b.String())
	}
	var b bytes.Buffer
	w := mrtwrite.NewWriter(&b)
	for _, u := range n.history(peers) {
		check(t, w.Write(u))
	}
	return slices.Concat(dump(0, peers), tempFile(t, "updates", b.String()), dump(50, peers[:len(peers)-1]))
}

// router returns a BMP recording. Its customers and peers send all routes, so most of theirs are leaks.
func (n *internet) router(t *testing.T) []string {
	t.Helper()
	postPolicy := newNeighbor(2, 1, rib.Provider, 1)
	postPolicy.View = rib.PostPolicy
	neighbors := []neighbor{
		newNeighbor(2, 1, rib.Provider, 1, 2), postPolicy, newNeighbor(3, firstTransit+1, rib.UnknownRole, 1),
		newNeighbor(4, firstStub+3, rib.Customer, 1), newNeighbor(5, firstTransit, rib.LateralPeer, 1), newNeighbor(6, firstTransit+2, rib.Customer, 1),
	}
	n.providers[routerAS] = []rib.ASN{1, firstTransit + 1}
	var updates []*rib.Update
	for _, from := range neighbors {
		updates = slices.Concat(updates, from.session(n.table(0, from, n.routes, 70)))
	}
	internal, sent := newNeighbor(9, routerAS, rib.UnknownRole, 1), newNeighbor(10, firstStub+4, rib.LateralPeer, 1)
	locRIB := neighbor{Peer: rib.Peer{Addr: netip.IPv4Unspecified(), AS: routerAS, View: rib.LocRIB}}
	sent.View = rib.OutPostPolicy
	for i, to := range []neighbor{internal, locRIB, sent} {
		own := []origination{{prefix: netip.MustParsePrefix(fmt.Sprintf("21.%d.0.0/20", i)), path: fmt.Sprint(routerAS)}}
		table := slices.Concat(n.table(0, internal, n.routes, 20), n.table(0, internal, own, 100))
		for _, u := range table {
			u.Peer = to.Peer
			if to.AS == routerAS {
				u.Attrs.Path.DropFirst()
			}
		}
		updates = slices.Concat(updates, to.session(table))
	}
	var b bytes.Buffer
	w := bmpgen.NewWriter(&b)
	w.AddPath = bgp.IPv4 | bgp.IPv6
	check(t, w.Initiation("r1", "test"))
	for _, u := range append(updates, n.history(neighbors)...) {
		check(t, w.Write(u))
	}
	return tempFile(t, "r1.bmp", b.String())
}
