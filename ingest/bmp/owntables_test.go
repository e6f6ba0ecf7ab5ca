package bmp_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/rib"
)

func TestLocRIBWithoutPeerUpHasAnInitialTable(t *testing.T) {
	locRIB := inView(rib.LocRIB)
	routes := func(r *router, peers ...rib.Peer) {
		for _, p := range peers {
			r.announce(p, "64501", "198.51.100.0/24")
		}
	}
	for _, tt := range []struct {
		name, live, bare string
		play             func(*router)
	}{
		{"it ends with the neighbours' first live route", "DDDRR", "DDDRR", func(r *router) {
			r.up(neighbour)
			routes(r, locRIB, locRIB, neighbour)
			r.endOfRIB(neighbour, "IPv4")
			routes(r, neighbour, locRIB)
		}},
		{"it ends with a pause", "DDR", "DDD", func(r *router) {
			routes(r, locRIB, locRIB)
			r.wait(2 * time.Second)
			routes(r, locRIB)
		}},
		{"it was empty", "R", "D", func(r *router) {
			r.up(neighbour)
			r.wait(time.Minute)
			routes(r, locRIB)
		}},
		{"the neighbours' tables were empty", "RR", "RR", func(r *router) {
			r.up(neighbour)
			r.endOfRIB(neighbour, "IPv4")
			routes(r, neighbour, locRIB)
		}},
		{"a session comes up later", "DDDRR", "DDDRR", func(r *router) {
			routes(r, locRIB)
			r.wait(time.Hour)
			r.up(neighbour)
			routes(r, neighbour, locRIB)
			r.endOfRIB(neighbour, "IPv4")
			routes(r, neighbour, locRIB)
		}},
	} {
		r := newRouter()
		_ = r.Initiation("edge1", "")
		tt.play(r)
		if live, bare := kinds(t, r.live()), kinds(t, r.bare()); live != tt.live || bare != tt.bare {
			t.Errorf("%s: live %s, bare %s; want %s, %s", tt.name, live, bare, tt.live, tt.bare)
		}
	}
}

func TestRecordingKnowsAnUnfinishedLocRIB(t *testing.T) {
	r := newRouter()
	r.up(neighbour)
	for range 2 {
		r.announce(inView(rib.LocRIB), "64501", "198.51.100.0/24")
		r.announce(neighbour, "64501", "198.51.100.0/24")
		r.endOfRIB(neighbour, "IPv4")
	}
	r.announce(inView(rib.LocRIB), "64501", "198.51.100.0/24")
	for n := range len(r.messages) {
		if live, replayed := replayedFrom(t, r, n); !slices.Equal(live, replayed) {
			t.Errorf("after %d updates: replayed %q, want %q", n, replayed, live)
		}
	}
}

func TestOwnRoutesLearnTheLocalAS(t *testing.T) {
	self := rib.Peer{Addr: netip.IPv4Unspecified(), View: rib.PostPolicy}
	r := newRouter()
	r.announce(self, "", "203.0.113.0/24")
	r.up(neighbour)
	r.announce(self, "", "203.0.113.0/24")
	updates := readAll(t, r.live())
	if before, after := updates[0].Session.LocalAS, updates[2].Session.LocalAS; before != 0 || after != 64500 {
		t.Errorf("the local AS is %d before the Peer Up and %d after it", before, after)
	}
}

func TestLiveEventsAreNotDatedBeforeTheirReceipt(t *testing.T) {
	learned := noon.Add(-time.Hour)
	r := newRouter()
	r.timestamp = learned
	r.up(neighbour)
	r.announce(neighbour, "64501 64496", "198.51.100.0/24")
	r.endOfRIB(neighbour, "IPv4")
	r.now = noon.Add(5 * time.Minute)
	r.announce(neighbour, "64501 64511", "198.51.100.0/24")
	r.send(rib.Update{Peer: neighbour, Withdrawn: routes([]string{"198.51.100.0/24"})})
	r.down(neighbour)
	for i, u := range readAll(t, r.live()) {
		want := r.now
		if i < 3 {
			want = learned
		}
		if !u.Time.Equal(want) {
			t.Errorf("%s is dated %s, want %s", brief(u), u.Time, want)
		}
	}
}
