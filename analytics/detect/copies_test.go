package detect_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// findings is all that incidents say, but for the names of their sources.
func findings(observations []detect.Observation) string {
	all := detect.Merge(observations, detect.Config{})
	for i := range all {
		in := &all[i]
		in.Sources, in.Examples, in.Witnesses, in.Timeline, in.Aliases, in.BySource = nil, nil, nil, nil, nil, nil
	}
	return string(must(json.MarshalIndent(all, "", " ")))
}

// untilNow returns the observations as a report sees them once the data has run out.
func (r *rig) untilNow() []detect.Observation {
	all := r.observations()
	for i := range all {
		all[i] = all[i].OutOfSight(r.now, "the data ran out")
	}
	return all
}

func TestCopyOfASourceChangesNoFinding(t *testing.T) {
	prefixes := []string{block, part, "10.0.1.0/25", "11.0.0.0/16", "2001:db8::/32", "2001:db8:1::/48"}
	heads := []string{"40 1 ", "50 2 ", "60 3 ", "60 "}
	tails := []string{"10 100", "10 100", "30 300", "30 301", "30 300 100", "30 200 20 10 100", "200 10 100", "20 200 30 300", "10 100 101"}
	pauses := []time.Duration{time.Second, time.Second, time.Minute, 7 * time.Minute, 70 * time.Minute, 7 * time.Hour}
	for seed := range uint64(100) {
		random, context := rand.New(rand.NewPCG(seed, 3)), detect.Context{Graph: graph}
		// The copies' names sort before and after the original's.
		original, whole, cut := newRig(t, "m", detect.Config{}, context), newRig(t, "z", detect.Config{}, context), newRig(t, "a", detect.Config{}, context)
		rigs, cutAt := []*rig{original, whole, cut}, random.IntN(80)
		for step := range 80 {
			if step == cutAt {
				rigs = rigs[:2]
			}
			pause, prefix, announce := pauses[random.IntN(len(pauses))], prefixes[random.IntN(len(prefixes))], random.IntN(3) > 0
			path := heads[random.IntN(len(heads))] + tails[random.IntN(len(tails))]
			for _, r := range rigs {
				r.wait(pause)
				if announce {
					r.announce(prefix, path)
				} else {
					r.withdraw(prefix, must(rib.ParsePath(path)).ASNs[0])
				}
			}
		}
		once := original.untilNow()
		for name, copies := range map[string][]detect.Observation{
			"a whole copy": whole.untilNow(), "a cut copy": cut.untilNow(), "both": slices.Concat(whole.untilNow(), cut.untilNow()),
		} {
			if got, want := findings(slices.Concat(once, copies)), findings(once); got != want {
				t.Fatalf("seed %d: with %s, got %s\nwant %s", seed, name,
					summarize(detect.Merge(slices.Concat(once, copies), detect.Config{})...), summarize(detect.Merge(once, detect.Config{})...))
			}
		}
	}
}

func TestPeerOfTwoCollectorsIsOneWitness(t *testing.T) {
	a, b := twoSources(t)
	a.withBaseline().announce(part, toSuspect[:2]...)
	b.withBaseline().wait(time.Second)
	b.announce(part, toSuspect[:2]...)
	b.announce("10.0.2.0/24", toSuspect[0])
	in := detect.Merge(slices.Concat(a.observations(), b.observations()), detect.Config{})[0]
	equal(t, "peers, witnesses and sources", fmt.Sprint(in.Peers, len(in.Witnesses), in.Sources), "2 2 [a b]")
}

func TestViewsOfARouterAreOneWitness(t *testing.T) {
	inViews := func(views ...rib.View) detect.Incident {
		r := plainRig(t)
		r.session = rib.Session{Router: true, LocalAS: 64500}
		send := func(kind rib.Kind, prefix, path string, withdraw bool) {
			for _, r.view = range views {
				u := r.route(prefix, path)
				u.Kind = kind
				if r.view == rib.LocRIB {
					u.Peer.Addr, u.Peer.AS = netip.IPv4Unspecified(), 64500
				}
				if withdraw {
					u.Withdrawn, u.Announced = u.Announced, nil
				}
				r.apply(u)
			}
		}
		send(rib.DumpEntry, block, toVictim[0], false)
		r.wait(2 * time.Hour)
		// Three peers have it, but never at the same time.
		for _, path := range toSuspect {
			send(rib.Routes, part, path, false)
			r.wait(time.Minute)
			send(rib.Routes, part, path, true)
		}
		return r.wantOne(detect.Subprefix, 300, "-witnesses")
	}
	one, all := inViews(rib.PrePolicy), inViews(rib.PrePolicy, rib.PostPolicy, rib.LocRIB)
	equal(t, "with every view", summarize(all), summarize(one))
	equal(t, "peers of a Loc-RIB alone", inViews(rib.LocRIB).Peers, 1)
}

func TestExtractOfASourceJoinsNoIncidentsAndChangesNoScore(t *testing.T) {
	whole, extract := twoSources(t)
	whole.withBaseline().announce(part, toSuspect...)
	whole.wait(2 * time.Hour)
	whole.announce("10.0.2.0/24", toSuspect...)
	// It has one of the peers, and begins with a later table.
	extract.wait(3 * time.Hour)
	extract.dump(block, toVictim[0])
	extract.wait(time.Hour)
	extract.announce(part, toSuspect[0])
	extract.announce("10.0.2.0/24", toSuspect[0])
	equal(t, "incidents", len(whole.incidents()), 2)
	equal(t, "findings", findings(slices.Concat(whole.observations(), extract.observations())), findings(whole.observations()))
}
