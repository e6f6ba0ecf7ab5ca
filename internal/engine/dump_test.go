package engine

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

func TestACutFirstDumpStartsNothing(t *testing.T) {
	for seed := range 2 * len(dumpFormats) {
		c := newCollector(t, seed, t.TempDir())
		// A customer announces a part of its provider's block.
		c.origins[netip.MustParsePrefix("30.0.0.0/16")] = 300
		c.origins[netip.MustParsePrefix("30.0.2.0/24")] = 302
		first := c.dump(hour(0), func(_ rib.Peer, p netip.Prefix) bool { return c.origins[p] != 302 && p.Addr().Is4() })
		cut := seed%2 == 0
		if cut {
			first = append(first, first[1][:20])
		}
		c.read(slices.Concat(first...))
		c.read(c.wholeDump(hour(8)))
		if found := len(c.observations) > 0; found == cut {
			t.Errorf("%s: the first dump is cut: %v, and the second starts %+v", c.format, cut, c.observations)
		}
	}
}

func TestASecondDumpConfirmsThatATableHasShrunk(t *testing.T) {
	for name, left := range map[string]func(rib.Peer, netip.Prefix) bool{
		"most prefixes": func(_ rib.Peer, p netip.Prefix) bool { return p.Addr().Is6() || p.Addr().As4()[1]%5 == 0 },
		"of one peer":   func(peer rib.Peer, p netip.Prefix) bool { return peer != testPeer(11) || p.Addr().Is6() },
		"most peers":    func(peer rib.Peer, _ netip.Prefix) bool { return peer == testPeer(11) },
	} {
		t.Run(name, func(t *testing.T) {
			c := newCollector(t, 1, t.TempDir())
			c.read(c.wholeDump(hour(0)), slices.Concat(c.dump(hour(2), left)...))
			c.holds(everyRoute)
			if warnings := c.engine.TakeWarnings(); (len(warnings) == 1) == (name == "most peers") {
				t.Errorf("the warnings are %q", warnings)
			}
			c.read(slices.Concat(c.dump(hour(4), left)...))
			c.holds(left)
		})
	}
}

func TestADumpInSeveralFilesIsOneDump(t *testing.T) {
	for seed := range 6 {
		c := newCollector(t, seed, t.TempDir())
		c.read(c.wholeDump(hour(0)), c.hijack(hour(2), c.peers...))
		prefixes := c.prefixes()
		middle := prefixes[1+c.rng.IntN(len(prefixes)-2)]
		part := func(low bool) []byte {
			return slices.Concat(c.dump(hour(8), func(_ rib.Peer, p netip.Prefix) bool { return p.Compare(middle) < 0 == low })...)
		}
		delete(c.origins, c.hijacked)
		c.read(part(true), part(false))
		c.holds(everyRoute)
		c.hasHijack(hour(8), never)
	}
}

func TestADumpThatIsReadAfterLaterUpdatesWithdrawsNothing(t *testing.T) {
	c := newCollector(t, 1, t.TempDir())
	late := c.wholeDump(hour(2).Add(-time.Minute))
	c.read(c.wholeDump(hour(0)), c.hijack(hour(2), c.peers...))
	c.read(late)
	c.holds(everyRoute)
	c.hasHijack(never, never)
}

func TestAPeerWithAPlaceholderForItsASIsOnePeer(t *testing.T) {
	for seed := range 12 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newCollector(t, seed, t.TempDir())
			dump := func(at time.Time) []byte {
				numbered := slices.Clone(c.peers)
				defer copy(c.peers, numbered)
				for i := range c.peers {
					c.peers[i].AS = []rib.ASN{0, asTrans}[seed%2]
				}
				return slices.Concat(c.dump(at, everyRoute)...)
			}
			withdrawals := c.routes(rib.Routes, hour(3), func(_ rib.Peer, p netip.Prefix) bool { return p == c.prefixes()[0] })
			for _, u := range withdrawals {
				u.Announced, u.Withdrawn = nil, u.Announced
			}
			c.readInAnyRuns(dump(hour(0)), c.hijack(hour(2), c.peers...), c.updates(withdrawals))
			if want := len(c.peers) * (len(c.origins) - 1); c.engine.Routes() != want {
				t.Errorf("the engine holds %d routes, want %d", c.engine.Routes(), want)
			}
			delete(c.origins, c.hijacked)
			c.read(dump(hour(8)))
			c.hasHijack(hour(8), never)
			var peers []rib.Peer
			for _, p := range c.engine.Peers() {
				peers = append(peers, p.Peer)
			}
			if !slices.Equal(peers, c.peers) {
				t.Errorf("the peers are %v", peers)
			}
		})
	}
}

func TestARouterTableWithoutItsEndWithdrawsNothing(t *testing.T) {
	for name, interrupt := range map[string]func(*router) error{
		"the connection is lost": func(r *router) error { r.MarkLost(r.now); return r.PurgeStale(r.now, time.Hour) },
		"the file ends":          func(r *router) error { return r.EndInput(0) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRouter(t)
			holds := func(want int) {
				t.Helper()
				r.holds(want)
				r.holds(len(r.sink.held))
			}
			r.send(rib.DumpEntry, rib.PrePolicy, "", somePrefixes[:3]...)
			r.send(rib.PeerUp, rib.PrePolicy, "")
			r.send(rib.PeerUp, rib.PrePolicy, "")
			r.send(rib.DumpEntry, rib.PrePolicy, "", somePrefixes[0])
			if err := interrupt(r); err != nil {
				t.Fatal(err)
			}
			holds(3)
			r.send(rib.DumpEntry, rib.PrePolicy, "", somePrefixes[:2]...)
			r.send(rib.EndOfRIB, rib.PrePolicy, "IPv4")
			holds(2)
		})
	}
}

func TestARoutersFirstTableThatBreaksOffStartsNothing(t *testing.T) {
	block, part := netip.MustParsePrefix("30.0.0.0/16"), netip.MustParsePrefix("30.0.2.0/24")
	for _, whole := range []bool{false, true} {
		r := newRouter(t)
		r.send(rib.DumpEntry, rib.PrePolicy, "", block)
		if whole {
			r.send(rib.EndOfRIB, rib.PrePolicy, "IPv4")
		}
		r.MarkLost(r.now)
		r.now = hour(2)
		r.send(rib.PeerUp, rib.PrePolicy, "")
		r.send(rib.DumpEntry, rib.PrePolicy, "", block)
		u := &rib.Update{Kind: rib.DumpEntry, Time: r.now, Peer: testPeer(1), Session: rib.Session{LocalAS: 6, Router: true}, Announced: []rib.NLRI{{Prefix: part}}}
		u.Attrs.Path.Append(rib.Sequence, 1, 302)
		if err := r.Apply(u); err != nil {
			t.Fatal(err)
		}
		if found := r.Drain(); (len(found) > 0) != whole {
			t.Errorf("the first table is whole: %v, and the second starts %+v", whole, found)
		}
	}
}

func TestAPeerThatIsListedWithoutRoutesIsOutOfSight(t *testing.T) {
	c := newCollector(t, slices.Index(dumpFormats, "v2"), t.TempDir())
	witness := c.peers[0]
	others := func(peer rib.Peer, p netip.Prefix) bool { return peer != witness && p != c.hijacked }
	c.read(c.wholeDump(hour(0)), c.hijack(hour(2), witness))
	for _, at := range []time.Time{hour(8), hour(16)} {
		var dump recordList
		c.must(mrtwrite.NewWriter(&dump).WriteDump(at, append(c.routes(rib.DumpEntry, at, others), &rib.Update{Peer: witness})))
		c.read(slices.Concat(dump...))
		c.holds(others)
		c.hasHijack(never, hour(8))
	}
}

func TestARoutersTableWithADamagedMessageEndsNothing(t *testing.T) {
	for _, damaged := range []bool{false, true} {
		r := newRouter(t)
		r.send(rib.DumpEntry, rib.PrePolicy, "", netip.MustParsePrefix("30.0.0.0/16"))
		r.send(rib.EndOfRIB, rib.PrePolicy, "IPv4")
		u := &rib.Update{Time: hour(2), Peer: testPeer(1), Session: rib.Session{LocalAS: 6, Router: true}, Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix("30.0.2.0/24")}}}
		u.Attrs.Path.Append(rib.Sequence, 1, hijacker)
		if err := r.Apply(u); err != nil {
			t.Fatal(err)
		}
		r.now = hour(3)
		r.send(rib.PeerUp, rib.PrePolicy, "")
		if damaged {
			r.NoteDamage(0, false)
		}
		r.send(rib.EndOfRIB, rib.PrePolicy, "IPv4")
		if found := r.Drain(); len(found) != 1 || found[0].End.IsZero() != damaged {
			t.Errorf("a message is damaged: %v, and the observations are %+v", damaged, found)
		}
	}
}
