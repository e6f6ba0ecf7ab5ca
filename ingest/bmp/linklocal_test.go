package bmp_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/rib"
)

// idAt is the offset of the BGP identifier in a message.
const idAt = 36

// onLink returns a neighbour at fe80::1. The generator gives each zone its own BGP identifier.
func onLink(zone string) rib.Peer {
	return rib.Peer{Addr: netip.MustParseAddr("fe80::1").WithZone(zone), AS: 64501}
}

func whose(u *rib.Update) string { return u.Kind.String() + " " + u.Peer.Addr.String() }

func TestSessionsAtOneLinkLocalAddress(t *testing.T) {
	a, b, c := onLink(""), onLink("2"), onLink("3")
	route := func(r *router, p rib.Peer) { r.announce(p, "64501", "198.51.100.0/24") }
	up := func(r *router, peers ...rib.Peer) {
		for _, p := range peers {
			r.Port++
			r.up(p)
		}
	}
	for name, tt := range map[string]struct {
		play    func(*router)
		want    []string
		guesses int
	}{
		"one goes down": {play: func(r *router) {
			up(r, a, b)
			route(r, b)
			r.down(a)
			b.View = rib.PostPolicy
			route(r, b)
			b.View = rib.PrePolicy
		}, want: []string{"up fe80::1", "up fe80::1%2", "dump_entry fe80::1%2", "down fe80::1", "dump_entry fe80::1%2"}},
		"both return in the other order": {play: func(r *router) {
			up(r, a, b)
			r.down(a)
			r.down(b)
			up(r, b, a)
		}, want: []string{"up fe80::1", "up fe80::1%2", "down fe80::1", "down fe80::1%2", "up fe80::1%2", "up fe80::1"}},
		"the only one changes its identifier": {play: func(r *router) {
			up(r, b)
			r.down(b)
			up(r, c)
		}, want: []string{"up fe80::1", "down fe80::1", "up fe80::1"}},
		"the only one goes down with no identifier": {play: func(r *router) {
			up(r, a)
			r.down(a)
			clear(r.last()[idAt:][:4])
		}, want: []string{"up fe80::1", "down fe80::1"}},
		"a third that was never up goes down": {play: func(r *router) {
			up(r, a, b)
			r.down(c)
			clear(r.last()[idAt:][:4])
		}, want: []string{"up fe80::1", "up fe80::1%2", "down fe80::1%3"}, guesses: 1},
		"a global address changes its identifier": {play: func(r *router) {
			up(r, neighbour, neighbour)
			r.last()[idAt]++
		}, want: []string{"up 192.0.2.2", "down 192.0.2.2", "up 192.0.2.2"}},
	} {
		r := newRouter()
		tt.play(r)
		reader, guesses := r.live(), 0
		reader.Observe(bgp.Observer{OnGuess: func(bgp.Guess) { guesses++ }})
		if got := describe(readAll(t, reader), whose); !slices.Equal(got, tt.want) || guesses != tt.guesses {
			t.Errorf("%s: got %q and %d guesses, want %q and %d", name, got, guesses, tt.want, tt.guesses)
		}
	}
}

// replayedFrom returns the updates of a live stream after the first n, and those of a
// recording that begins there.
func replayedFrom(t *testing.T, r *router, n int) (live, replayed []string) {
	reader := r.live()
	for range n {
		if _, err := reader.Next(); err != nil {
			t.Fatal(err)
		}
	}
	var recording bytes.Buffer
	if err := reader.Record(&recording, ""); err != nil {
		t.Fatal(err)
	}
	live = describe(readAll(t, reader), full)
	return live, describe(readAll(t, bmp.NewReader(&recording, bmp.Options{})), full)
}

func TestRecordingKnowsLinkLocalSessions(t *testing.T) {
	r := newRouter()
	r.up(onLink(""))
	r.up(onLink("2"))
	r.announce(onLink("2"), "64501", "198.51.100.0/24")
	r.down(onLink("2"))
	r.announce(onLink(""), "64501", "203.0.113.0/24")
	for n := range len(r.messages) {
		if live, replayed := replayedFrom(t, r, n); !slices.Equal(live, replayed) {
			t.Errorf("after %d updates: replayed %q, want %q", n, replayed, live)
		}
	}
}
