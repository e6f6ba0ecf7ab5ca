package detect_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// wantConsistent checks that an incident's figures agree with one another.
func wantConsistent(t failer, in detect.Incident) {
	t.Helper()
	score := 0
	for _, e := range in.Evidence {
		score += e.Weight
	}
	equal(t, "the sum of the evidence", score, in.Score)
	equal(t, "a reason for the end", in.EndedBecause != nil, in.End != nil)
	most := 0
	for i, size := range in.Sizes {
		most = max(most, size.Prefixes)
		if i > 0 && !size.Time.After(in.Sizes[i-1].Time) || size.Prefixes > in.PrefixCount || size.Peers > in.Peers {
			t.Fatalf("sizes %v of %s", in.Sizes, summarize(in))
		}
	}
	if most != in.Peak.Prefixes || most == 0 || in.Now.Prefixes > most || in.Now.Peers > in.Peak.Peers || in.Peak.Time.Before(in.Start) {
		t.Fatalf("peak %v, now %v and sizes %v of %s", in.Peak, in.Now, in.Sizes, summarize(in))
	}
}

func sizeOf(s detect.Size) string {
	return fmt.Sprintf("%d at %d, %s", s.Prefixes, s.Peers, s.Time.Format(time.TimeOnly))
}

func TestPeakAndWhatIsHeld(t *testing.T) {
	for name, c := range map[string]struct {
		then        func(r *rig)
		now, reason string
	}{
		"going on":  {func(*rig) {}, "1 at 2, 14:20:00", ""},
		"withdrawn": {func(r *rig) { r.withdraw(part, 50, 60) }, "0 at 0, 14:30:00", "withdrawn"},
		"cleared":   {func(r *rig) { r.publish(roas(roa(part, 24, 300))) }, "0 at 0, 14:30:00", "cleared"},
		"settled":   {func(r *rig) { r.pass(8 * 24 * time.Hour) }, "1 at 2, 14:00:00", "settled"},
		"unseen": {func(r *rig) {
			r.apply(r.update(rib.PeerDown, 50))
			r.apply(r.update(rib.PeerDown, 60))
		}, "1 at 2, 14:30:00", ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := plainRig(t).withBaseline()
			r.announce(part, toSuspect[0])
			r.wait(10 * time.Minute)
			r.announce(part, toSuspect...)
			r.announce("10.0.2.0/24", toSuspect[0])
			r.wait(10 * time.Minute)
			r.withdraw(part, 40)
			r.withdraw("10.0.2.0/24", 40)
			r.announce("10.0.3.0/24", toSuspect[1])
			r.withdraw("10.0.3.0/24", 50)
			r.wait(10 * time.Minute)
			r.restart()
			c.then(r)
			in := r.wantOne(detect.Subprefix, 300)
			wantConsistent(t, in)
			equal(t, "prefixes", in.PrefixCount, 3)
			equal(t, "peak", sizeOf(in.Peak), "2 at 3, 14:10:00")
			equal(t, "now", sizeOf(in.Now), c.now)
			if c.reason != "" {
				equal(t, "reason", *in.EndedBecause, c.reason)
			}
		})
	}
}

func TestSizesOfALongIncidentStayFewAndKeepThePeak(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect[0])
	for i := range 1000 {
		r.wait(time.Minute)
		r.announce(part, toSuspect[1:2+min(i%700/699, 1)]...)
		r.wait(time.Minute)
		r.withdraw(part, 50, 60)
	}
	in := r.wantOne(detect.Subprefix, 300)
	wantConsistent(t, in)
	equal(t, "few sizes", len(in.Sizes) <= 66, true)
	equal(t, "peak", in.Peak, detect.Size{Time: in.Start.Add((2*699 + 1) * time.Minute), Prefixes: 1, Peers: 3})
}

func TestBurstIsTheMostInAnyFiveMinutes(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce("10.0.200.0/24", toSuspect[0])
	r.wait(4*time.Minute + 30*time.Second)
	for i := range 120 {
		r.announce(fmt.Sprintf("10.0.%d.0/24", i), toSuspect[0])
		r.wait(time.Second)
	}
	r.wantOne(detect.Subprefix, 300, "large_burst")
}

func TestNetworksAreThoseThatHeldItAtOnce(t *testing.T) {
	r := plainRig(t).withBaseline()
	// Three sessions of one network have it at once, and two other networks later.
	for _, withdraw := range []bool{false, true} {
		for session := range byte(3) {
			u := r.route(part, toSuspect[0])
			u.Peer.Addr = netip.AddrFrom4([4]byte{198, 51, 100, session})
			if withdraw {
				u.Withdrawn, u.Announced = u.Announced, nil
			}
			r.apply(u)
		}
	}
	r.announce(part, toSuspect[1:]...)
	r.wantOne(detect.Subprefix, 300, "-witnesses")
}
