package bmpfeed

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// ticking is a router whose ticks the test makes, and to which it hands routes itself.
type ticking struct {
	*rig
	router *router
	peers  byte
}

func newTicking(t *testing.T) *ticking {
	r := newRig(t)
	k := &ticking{rig: r, router: r.newRouter(identity{Name: "edge1"})}
	k.router.locked(k.router.maintain)
	return k
}

// send gives the router a route to ours from a new peer.
func (k *ticking) send(kind rib.Kind, origin rib.ASN) {
	k.peers++
	k.router.locked(func() error {
		return k.router.engine.Apply(&rib.Update{
			Kind: kind, Time: k.router.now(),
			Peer:      rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, k.peers}), AS: 64501},
			Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix(ours)}},
			Attrs:     rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64501, origin}}},
		})
	})
}

// tickShows checks the suspects on the board after a tick, with whether each is of the baseline.
func (k *ticking) tickShows(want string) {
	k.Helper()
	k.router.locked(k.router.maintain)
	got := map[rib.ASN]bool{}
	for _, h := range k.board.Incidents(detect.Config{}, k.clock.Now(), time.Hour) {
		got[h.Whole().SuspectAS] = h.Baseline
	}
	if fmt.Sprint(got) != want {
		k.Fatalf("the board has %v, want %s", got, want)
	}
}

func TestNewsGoesAheadOfTheBaselineWhileTablesArrive(t *testing.T) {
	k := newTicking(t)
	k.send(rib.DumpEntry, 64510)
	k.send(rib.Routes, 64511)
	k.tickShows("map[64511:false]")
	k.tickShows("map[64510:true 64511:false]")
}

func TestTheBaselineWaitsNoLongerThanItsPause(t *testing.T) {
	k := newTicking(t)
	for _, want := range []string{"map[]", "map[]", "map[64510:true]"} {
		k.send(rib.DumpEntry, 64510)
		k.tickShows(want)
		k.clock.Jump(baselinePause / 2)
	}
}
