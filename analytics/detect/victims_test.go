package detect_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

func TestEveryVictimAndPrefixIsMatchedHoweverFewAreListed(t *testing.T) {
	for seed := range uint64(12) {
		random, r := rand.New(rand.NewPCG(seed, 2)), plainRig(t).withBaseline()
		victims, prefixes := map[rib.ASN]bool{}, map[netip.Prefix]bool{}
		var lastVictim rib.ASN
		var lastPrefix netip.Prefix
		size := 1 << (1 + seed)
		for i := range size {
			// Some prefixes get a second origin, and some paths an earlier valley, at AS101.
			lastVictim, lastPrefix = rib.ASN(5000+random.IntN(size)), netip.MustParsePrefix(nth(random.IntN(size)))
			middle := "10 100"
			if i > 0 && random.IntN(10) == 0 {
				middle = "2 1 101 3"
			}
			r.announce(lastPrefix.String(), fmt.Sprint("60 3 30 200 20 ", middle, " ", lastVictim))
			victims[lastVictim], prefixes[lastPrefix] = true, true
			if random.IntN(size) < 2 {
				r.restart()
			}
		}
		leakWith := func(cfg detect.Config) detect.Incident {
			all := detect.Merge(r.observations(), cfg)
			return all[slices.IndexFunc(all, func(in detect.Incident) bool { return in.Kind == detect.Leak && in.SuspectAS == 200 })]
		}
		in := leakWith(detect.Config{})
		equal(t, "counts", [2]int{in.VictimCount, in.PrefixCount}, [2]int{len(victims), len(prefixes)})
		equal(t, "listed", [2]int{len(in.VictimAS), len(in.Prefixes)}, [2]int{min(len(victims), 256), min(len(prefixes), 1000)})
		for as := range victims {
			equal(t, fmt.Sprintf("seed %d: involves AS%d", seed, as), in.Involves(as), true)
		}
		for p := range in.AllPrefixes() {
			delete(prefixes, p)
		}
		equal(t, "prefixes left out", len(prefixes), 0)
		equal(t, "matches a bystander", in.Involves(4999) || in.Overlaps(netip.MustParsePrefix(nth(size))), false)

		asked := in
		asked.ListFirst([]rib.ASN{lastVictim}, []netip.Prefix{lastPrefix})
		watched := leakWith(detect.Config{Watch: detect.Watch{ASes: []detect.WatchedAS{{AS: lastVictim}}, Prefixes: []detect.WatchedPrefix{{Prefix: lastPrefix}}}})
		for _, got := range []detect.Incident{asked, watched} {
			equal(t, "listed first", fmt.Sprint(got.VictimAS[0], got.Prefixes[0], len(got.VictimAS)), fmt.Sprint(lastVictim, lastPrefix, len(in.VictimAS)))
		}
		equal(t, "watched", fmt.Sprint(watched.WatchedVictims, watched.WatchedPrefixes), fmt.Sprint([]rib.ASN{lastVictim}, []netip.Prefix{lastPrefix}))
	}
}

func TestLeakCarriesNoRouteThatGoesAnotherWayOrComesLater(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(block, leaked)
	r.announce(nth(1), "60 3 30 200 5001")
	r.wait(time.Hour)
	r.announce(nth(2), "60 3 30 200 20 2 1 101 3 5002")
	for _, in := range r.incidents() {
		if in.SuspectAS == 200 && in.VictimCount+in.PrefixCount != 2 {
			t.Errorf("the leak has %v of %v", in.Prefixes, in.VictimAS)
		}
	}
}

func TestEachOfManyPeersIsOneWitnessAcrossARestart(t *testing.T) {
	const peers = 200
	r := newRig(t, "rrc", detect.Config{}, detect.Context{RPKI: roas(roa(block, 16, 100))})
	for range 2 {
		for peer := range rib.ASN(peers) {
			r.announce(block, fmt.Sprint(1000+peer, " 666"))
			r.announce(part, fmt.Sprint(1000+peer, " 666"))
			r.withdraw(block, 1000+peer)
		}
		r.restart()
	}
	if all := r.incidents(); len(all) != 1 || all[0].Peers != peers {
		t.Errorf("want one incident at %d peers, got %s", peers, summarize(all...))
	}
}
