package bmpfeed

import (
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rib"
)

func TestAFeedOfOnlyWithdrawalsIsNamed(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		expect := func(problem, warning string) {
			r.Helper()
			time.Sleep(3 * time.Second)
			s := r.Status()[0]
			for _, pair := range [][2]string{{s.Problem, problem}, {s.Warning, warning}} {
				if got, want := pair[0], pair[1]; !strings.Contains(got, want) || (got == "") != (want == "") {
					r.Errorf("got %q, want %q", got, want)
				}
			}
		}
		s := r.connect("edge1")
		expect("", "")
		s.Withdraw(ours)
		expect("", "soft-reconfiguration")
		for range 10 {
			s.Withdraw(ours)
		}
		expect("soft-reconfiguration", "")
		s.Peer.View = rib.PostPolicy
		s.Announce(ours, "64496")
		expect("", "only withdrawals for 192.0.2.2")
		s.Peer.View = rib.PrePolicy
		s.Announce(ours, "64496")
		s.Withdraw(ours)
		expect("", "")
	})
}

func TestAnEmptyTableIsNotALostSession(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		s := r.connect("edge1", ours, "64496")
		post := s.Peer
		post.View = rib.PostPolicy
		expect := func(kind rib.Kind, peer rib.Peer, want source.PeerState) {
			r.Helper()
			if err := s.Write(&rib.Update{Kind: kind, Peer: peer}); err != nil {
				r.Fatal(err)
			}
			time.Sleep(3 * time.Second)
			if peers := r.Status()[0].Peers; len(peers) != 2 || peers[0].State != want || peers[1].State != want {
				r.Errorf("after %s the tables are %+v", kind, peers)
			}
		}
		expect(rib.EndOfRIB, post, source.Up)
		expect(rib.PeerDown, s.Peer, source.Down)
		expect(rib.PeerUp, s.Peer, source.Up)
	})
}
