package detect_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// TestInterruptionsChangeNothing feeds two detectors the same random history.
// One is left alone; the other is drained, advanced and restarted at random.
func TestInterruptionsChangeNothing(t *testing.T) {
	prefixes := []string{block, part, "10.0.1.0/25", "11.0.0.0/16", "2001:db8::/32", "2001:db8:1::/48", "0.0.0.0/0"}
	heads := []string{"40 1 ", "50 2 ", "60 3 ", "60 "}
	tails := []string{"10 100", "10 100", "30 300", "30 301", "30 300 100", "30 200 20 10 100", "200 10 100", "20 200 30 300", "10 100 101"}
	pauses := []time.Duration{0, 0, 0, time.Second, time.Minute, 7 * time.Minute, 2 * time.Hour, 9 * time.Hour, 50 * time.Hour, 9 * 24 * time.Hour}
	snapshots := []*rpki.Snapshot{nil, roas(roa(block, 24, 100)), roas(roa(part, 24, 300)), aspas(map[rib.ASN][]rib.ASN{100: {10}, 10: {1}, 30: {3}})}
	cfg := detect.Config{Settle: 48 * time.Hour, History: 5 * 24 * time.Hour}

	rapid.Check(t, func(t *rapid.T) {
		steady, interrupted := newRig(t, "s", cfg, detect.Context{Graph: graph}), newRig(t, "s", cfg, detect.Context{Graph: graph})
		for range 120 {
			pause, action := rapid.SampledFrom(pauses).Draw(t, "pause"), rapid.IntRange(0, 19).Draw(t, "action")
			prefix := rapid.SampledFrom(prefixes).Draw(t, "prefix")
			path := rapid.SampledFrom(heads).Draw(t, "head") + rapid.SampledFrom(tails).Draw(t, "tail")
			peer := must(rib.ParsePath(path)).ASNs[0]
			switch rapid.IntRange(0, 5).Draw(t, "interruption") {
			case 1:
				interrupted.observations()
			case 2:
				interrupted.restart()
			case 3:
				for i := range time.Duration(5) {
					interrupted.engine.Advance(interrupted.now.Add(pause / 5 * i))
				}
			}
			for _, r := range []*rig{steady, interrupted} {
				r.wait(pause)
				switch {
				case action < 11:
					r.announce(prefix, path)
				case action < 16:
					r.withdraw(prefix, peer)
				case action < 18:
					r.dump(prefix, path)
				case action == 18:
					r.apply(r.update(rib.PeerDown, peer))
				default:
					r.publish(snapshots[len(path)%len(snapshots)])
				}
			}
		}
		for _, r := range []*rig{steady, interrupted} {
			r.check(r.engine.DropAll(r.now, "the end"))
		}
		want, got := steady.incidents(), interrupted.incidents()
		if len(got) != len(want) {
			t.Fatalf("got %s\nwant %s", summarize(got...), summarize(want...))
		}
		ids := map[string]bool{}
		for i, in := range want {
			equal(t, "incident", string(must(json.Marshal(got[i]))), string(must(json.Marshal(in))))
			until := cmp.Or(in.End, in.UnseenSince)
			if until == nil || until.Before(in.Start) || in.Peers == 0 || in.PrefixCount == 0 || ids[in.ID] {
				t.Fatalf("with no routes left, %s ends at %v", summarize(in), in.End)
			}
			ids[in.ID] = true
		}
	})
}

func TestMemoryIsFlatOverAYear(t *testing.T) {
	r := newRig(t, "s", detect.Config{}, detect.Context{Graph: graph, RPKI: roas(roa("20.0.0.0/8", 8, 100))})
	r.dump(block, leaked)
	var sizes []int
	for day := range 365 {
		for i := day * 20; i < (day+1)*20; i++ {
			// Each has a prefix, an origin, a link and a valley never seen before.
			v6 := netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, byte(i >> 8), byte(i)}), 48).String()
			r.announce(v6, fmt.Sprint("40 1 ", 10_000+i, " 2 ", 30_000+i), fmt.Sprint("50 2 ", 50_000+i))
			r.announce(nth(i), toSuspect[0], leaked)
			r.wait(72 * time.Minute)
			r.withdraw(v6, 40, 50)
			r.withdraw(nth(i), 40, 60)
		}
		r.engine.Drain()
		if day == 91 || day == 364 {
			sizes = append(sizes, r.restart())
		}
	}
	if sizes[1] > sizes[0]*11/10 {
		t.Errorf("the state grew from %d bytes after a quarter to %d after a year", sizes[0], sizes[1])
	}
}
