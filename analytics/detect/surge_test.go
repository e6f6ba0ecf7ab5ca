package detect_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

const tableSize = 600

// via returns the path to the nth prefix of a table, which has an origin for every two prefixes.
func via(head string, n int) string { return fmt.Sprint(head, " ", 10_000+n/2) }

// withTable has the peer AS60 send a table that it gets by way of AS3 and AS2, two hours ago.
func (r *rig) withTable() *rig {
	for i := range tableSize {
		r.dump(nth(i), via("60 3 2 20", i))
	}
	r.wait(2 * time.Hour)
	return r
}

// reroute moves the first prefixes of the table to another path, ten a second.
func (r *rig) reroute(head string, prefixes int) {
	for i := range prefixes {
		r.announce(nth(i), via(head, i))
		if i%10 == 9 {
			r.wait(time.Second)
		}
	}
}

func (r *rig) wantTop(class detect.Class, suspect rib.ASN, severity detect.Severity, tags ...string) detect.Incident {
	r.t.Helper()
	all := r.incidents()
	if len(all) == 0 || all[0].Class != class || all[0].SuspectAS != suspect || all[0].Severity != severity {
		r.t.Fatalf("want a %s %s by AS%d first, got %s", severity, class, suspect, summarize(all...))
	}
	r.wantTags(all[0], tags...)
	return all[0]
}

func (r *rig) wantOnlyLow() {
	r.t.Helper()
	if all := r.incidents(); len(all) > 0 && all[0].Severity > detect.Low {
		r.t.Fatalf("want nothing above low, got %s", summarize(all...))
	}
}

func TestSurgeIsALeakAtOnePeer(t *testing.T) {
	for name, c := range map[string]struct {
		context detect.Context
		head    string
		leaker  rib.ASN
		guessed int
		class   detect.Class
	}{
		"over listed links":           {detect.Context{Graph: graph}, "60 3 30 200 20", 200, 0, detect.ProviderToProvider},
		"over links that are lacking": {detect.Context{Graph: graph}, "60 3 777 2 20", 777, 2, detect.PeerToProvider},
		"with no relationships":       {detect.Context{}, "60 3 777 2 20", 777, 2, detect.ProviderToProvider},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "rrc", detect.Config{}, c.context).withTable()
			start := r.now
			r.reroute(c.head, 400)
			in := r.wantTop(c.class, c.leaker, detect.High, "surge")
			equal(t, "incidents", len(r.incidents()), 1)
			equal(t, "start", in.Start, start)
			equal(t, "prefixes, victims and peak", [3]int{in.PrefixCount, in.VictimCount, in.Peak.Prefixes}, [3]int{400, 200, 400})
			equal(t, "guessed links", len(in.GuessedLinks), c.guessed)

			r.wait(10 * time.Minute)
			r.reroute("60 3 2 20", 400)
			in = r.wantTop(c.class, c.leaker, detect.High)
			equal(t, "ending", fmt.Sprint(*in.EndedBecause, " ", in.Now.Prefixes), "withdrawn 0")

			// What was leaked has not become usual.
			r.pass(48 * time.Hour)
			r.reroute(c.head, 400)
			again := r.incidents()
			equal(t, "the second time", again[len(again)-1].Severity == detect.High && len(again) == 2, true)
		})
	}
}

func TestSurgeLeavesOutTheRoutesOfCustomers(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph.Corrected(linksOf("200|778|-1"))}).withTable()
	r.reroute("60 3 30 200 20", 400)
	for i := 400; i < tableSize; i++ {
		r.announce(nth(i), via("60 3 30 200 778", i))
	}
	equal(t, "prefixes", r.wantTop(detect.ProviderToProvider, 200, detect.High, "surge").PrefixCount, 400)
}

func TestOrdinaryReroutingIsNoSurge(t *testing.T) {
	for name, c := range map[string]struct {
		graph *asrel.Graph
		head  string
	}{
		"the peer takes a provider that was never seen": {nil, "60 777 2 20"},
		"the origins' provider takes its backup":        {graph.Corrected(linksOf("2|778|-1\n778|20|-1")), "60 3 2 778 20"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: c.graph}).withTable()
			r.reroute(c.head, tableSize)
			r.wantNone()
		})
	}
}

func TestValleyThatHasStoodShowsThatTheLinkIsWrong(t *testing.T) {
	r := plainRig(t).withTable()
	for i := range 30 {
		r.announce(nth(1000+i), fmt.Sprint("60 200 20 2 ", 7000+i))
		r.wait(10 * time.Minute)
	}
	r.wait(2 * time.Hour)
	r.reroute("60 200 20", 400)
	r.wantOnlyLow()
	equal(t, "standing", slices.ContainsFunc(r.incidents(), func(in detect.Incident) bool { return hasTag(in, "standing_valley") }), true)
}

// flood announces the /24s of some /16s from one origin each.
func (r *rig) flood(blocks int, path func(block int) string) {
	for b := range blocks {
		for i := range 250 {
			r.announce(fmt.Sprintf("30.%d.%d.0/24", b, i), path(b))
		}
		r.wait(5 * time.Second)
	}
}

func TestFloodOfMoreSpecifics(t *testing.T) {
	for name, c := range map[string]struct {
		path    func(block int) string
		suspect rib.ASN
	}{
		"its own":        {func(int) string { return "40 1 10 100" }, 100},
		"its customers'": {func(b int) string { return fmt.Sprint("40 1 10 ", 5000+b) }, 10},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "rrc", detect.Config{}, detect.Context{})
			for b := range 4 {
				r.announce(fmt.Sprintf("30.%d.0.0/16", b), c.path(b))
			}
			r.wait(time.Hour)
			r.flood(4, c.path)
			in := r.wantTop(detect.MoreSpecifics, c.suspect, detect.High, "flood")
			equal(t, "prefixes and type", [2]int{in.PrefixCount, in.Class.LeakType()}, [2]int{1000, 6})
			for _, other := range r.incidents()[1:] {
				equal(t, "lead and severity", fmt.Sprint(other.LeadID, other.Severity), fmt.Sprint(in.ID, detect.Low))
			}
		})
	}
}

func TestFloodBehindAnOldValley(t *testing.T) {
	r := plainRig(t)
	for b := range 4 {
		r.dump(fmt.Sprintf("30.%d.0.0/16", b), leaked)
	}
	r.wait(2 * time.Hour)
	r.flood(4, func(int) string { return leaked })
	equal(t, "prefixes", r.wantTop(detect.MoreSpecifics, 100, detect.High).PrefixCount, 1000)
}

func TestMoreSpecificsThatChangeWithTheirBlockAreNoFlood(t *testing.T) {
	r := plainRig(t)
	for _, path := range []string{"40 1 10 100", "40 1 10 100 100"} {
		r.wait(time.Hour)
		for b := range 4 {
			r.announce(fmt.Sprintf("30.%d.0.0/16", b), path)
		}
	}
	r.flood(4, func(int) string { return "40 1 10 100 100" })
	equal(t, "flood", hasTag(r.incidents()[0], "flood"), false)
	r.wantOnlyLow()
}

func TestSessionResetIsNoFloodOrHijack(t *testing.T) {
	r := plainRig(t)
	for b := range 5 {
		r.announce(fmt.Sprintf("30.%d.0.0/16", b), fmt.Sprint("50 2 20 ", 5000+b))
	}
	r.wait(2 * time.Hour)
	// The table begins with one network's more-specifics, and those that another has of five blocks.
	r.flood(4, func(b int) string { return fmt.Sprint("40 1 2 20 ", 5000+b) })
	for b := range 5 {
		r.announce(fmt.Sprintf("30.%d.255.0/24", b), "40 1 3 30 300")
	}
	for i := range 11_000 {
		r.announce(nth(i), via(fmt.Sprint("40 1 ", 600+i/200), i))
	}
	r.wantOnlyLow()
}

func TestSessionThatComesUpBehindAValleyIsNoLeak(t *testing.T) {
	r := plainRig(t).withTable()
	for i := range 21_000 {
		r.announce(nth(i), via("10 200 20 2", i))
	}
	r.wantOnlyLow()
	r.wantTags(bySuspect(r.incidents(), 200), "table_transfer")
}

func TestTransferIsAFullTableOnlyIfItHadWhatChangesLater(t *testing.T) {
	const v6Table = 11_000
	prefix := func(n int) string { return fmt.Sprintf("2a00:%x::/32", n) }
	for name, c := range map[string]struct {
		changedFrom int
		squat       bool
	}{"whole": {1000, true}, "broken off": {v6Table - 50, false}} {
		t.Run(name, func(t *testing.T) {
			r := plainRig(t)
			for i := range v6Table {
				r.announce(prefix(i), fmt.Sprint("40 1 ", 10_000+i))
			}
			r.wait(time.Hour)
			for i := c.changedFrom; i < c.changedFrom+100; i++ {
				r.announce(prefix(i), fmt.Sprint("50 2 1 ", 10_000+i))
				r.wait(time.Second)
			}
			r.restart()
			r.announce(prefix(50_000), toSuspect...)
			equal(t, "squat", len(r.incidents()) == 1, c.squat)
		})
	}
}

func TestRestartChangesNoSurgeOrFlood(t *testing.T) {
	heads := []string{"60 3 2 20", "60 3 30 200 20", "60 3 777 2 20", "50 2 1 10 200 20", "40 1 778 777 2 20", "60 200 10 1 2 20"}
	pauses := []time.Duration{0, time.Second, time.Minute, 6 * time.Minute, 2 * time.Hour, 9 * time.Hour}
	patterns := 0
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 13))
		context := detect.Context{Graph: graph}
		if seed%3 == 0 {
			context.Graph = nil
		}
		whole, split := newRig(t, "rrc", detect.Config{}, context).withTable(), newRig(t, "rrc", detect.Config{}, context).withTable()
		for range 25 {
			head, first, count := heads[random.IntN(len(heads))], random.IntN(tableSize), random.IntN(200)
			action, pause := random.IntN(6), pauses[random.IntN(len(pauses))]
			for _, r := range []*rig{whole, split} {
				r.wait(pause)
				for i := first; i < min(first+count, tableSize); i++ {
					switch action {
					case 0:
						r.withdraw(nth(i), must(rib.ParsePath(head)).ASNs[0])
					case 1:
						r.announce(fmt.Sprintf("20.%d.%d.0/25", i>>8, i&255), via(heads[0], i))
						r.announce(fmt.Sprintf("20.%d.%d.128/25", i>>8, i&255), via(heads[0], i))
					default:
						r.announce(nth(i), via(head, i))
					}
				}
			}
			whole.observations()
			split.observations()
			split.restart()
		}
		got, want := split.incidents(), whole.incidents()
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %s\nwant %s", seed, summarize(got...), summarize(want...))
		}
		for _, in := range want {
			wantConsistent(t, in)
			if hasTag(in, "surge") || in.Class == detect.MoreSpecifics {
				patterns++
			}
		}
	}
	equal(t, "enough surges and floods", patterns >= 10, true)
}

func TestEarlierSignsDoNotHideASurge(t *testing.T) {
	for name, before := range map[string]func(r *rig){
		"a few origins, minutes before": func(r *rig) {
			r.reroute("60 3 777 2 20", 50)
			r.wait(3 * time.Minute)
		},
		"a small surge, of which one route is stuck": func(r *rig) {
			r.reroute("60 3 777 2 20", 120)
			r.wait(5 * time.Minute)
			for i := 1; i < 120; i++ {
				r.announce(nth(i), via("60 3 2 20", i))
			}
			r.pass(48 * time.Hour)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "rrc", detect.Config{}, detect.Context{}).withTable()
			before(r)
			r.reroute("60 3 777 2 20", tableSize)
			r.wantTop(detect.ProviderToProvider, 777, detect.High, "surge")
		})
	}
}

func TestSurgeThatStoodForDaysIsUsualWhenItReturns(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{}).withTable()
	r.reroute("60 3 777 2 20", 400)
	r.pass(3 * 24 * time.Hour)
	r.reroute("60 3 2 20", 400)
	r.pass(8 * time.Hour)
	r.reroute("60 3 777 2 20", 400)
	r.wantOne(detect.ProviderToProvider, 777)
}

func TestPeakCountsTheFirstRoutesOfASurgeOnce(t *testing.T) {
	r := plainRig(t).withTable()
	for i := range 350 {
		r.announce(nth(i), via("60 3 30 200 20", i))
	}
	r.wait(15 * time.Minute)
	r.announce(nth(400), via("60 3 30 200 20", 400))
	in := r.wantOne(detect.ProviderToProvider, 200)
	equal(t, "the first size and the peak", sizeOf(in.Sizes[0])+"; "+sizeOf(in.Peak), "350 at 1, 14:00:00; 351 at 1, 14:15:00")
}

func TestOwnerIsNoSuspectWhenALeakThatStrippedItsPathEnds(t *testing.T) {
	r := plainRig(t).withTable()
	r.reroute("60 3 30 200 20", 400)
	r.announce(part, "60 3 30 200")
	r.wait(15 * time.Minute)
	r.announce(part, toVictim...)
	equal(t, "blamed", slices.ContainsFunc(r.incidents(), func(in detect.Incident) bool { return in.SuspectAS == 100 }), false)
}

func TestLaterLeakOfASurgesRouteIsItsOwn(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph}).withTable()
	r.reroute("60 3 777 2 20", 400)
	r.wait(30 * time.Minute)
	r.announce(nth(0), "50 2 20 200 30 3 777 10000")
	equal(t, "start", bySuspect(r.incidents(), 200).Start, r.now)
}
