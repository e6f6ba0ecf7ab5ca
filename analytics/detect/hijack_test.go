package detect_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

func TestHijackClassesWithAnyContext(t *testing.T) {
	for _, space := range [][2]string{{block, part}, {"2001:db8::/32", "2001:db8:1::/48"}} {
		snapshot := roas(roa(space[0], uint8(netip.MustParsePrefix(space[1]).Bits()), 100))
		contexts := map[string]detect.Context{"none": {}, "rpki": {RPKI: snapshot}, "graph": {Graph: graph}, "all": {Graph: graph, RPKI: snapshot}}
		for name, context := range contexts {
			for _, dumped := range []bool{true, false} {
				for class, attack := range map[detect.Class][2]string{
					detect.Origin:                {space[0], ""},
					detect.Subprefix:             {space[1], ""},
					detect.ForgedOrigin:          {space[0], " 100"},
					detect.ForgedOriginSubprefix: {space[1], " 100"},
				} {
					t.Run(fmt.Sprint(class, " ", space[0], " ", name, " dump=", dumped), func(t *testing.T) {
						r := newRig(t, "rrc", detect.Config{}, context)
						if dumped {
							r.dump(space[0], toVictim...)
						} else {
							r.announce(space[0], toVictim...)
						}
						r.wait(10 * time.Minute)
						r.wantNone()
						r.announce(attack[0], toSuspect[0]+attack[1], toSuspect[2]+attack[1])
						in := r.wantOne(class, 300)
						equal(t, "victims", fmt.Sprint(in.VictimAS), "[100]")
						equal(t, "prefixes", fmt.Sprint(in.Prefixes), "["+attack[0]+"]")
						equal(t, "peers", in.Peers, 2)
						equal(t, "start", in.Start, r.now)
						equal(t, "path before", fmt.Sprint(in.Examples[0].Before), "[40 1 10 100]")
						equal(t, "rov_invalid", hasTag(in, "rov_invalid"), context.RPKI != nil && attack[1] == "")
						equal(t, "loose_roa", hasTag(in, "loose_roa"), context.RPKI != nil && class == detect.ForgedOriginSubprefix)
					})
				}
			}
		}
	}
}

func TestVictimRespondsAndHijackEnds(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect...)
	id := r.wantOne(detect.Subprefix, 300, "new_prefix", "witnesses", "-victim_response").ID
	r.wait(time.Hour)
	r.announce(part, toVictim[0])
	r.announce("10.0.1.0/25", toVictim...)
	r.wait(time.Hour)
	r.withdraw(part, 50, 60)
	in := r.wantOne(detect.Subprefix, 300, "victim_response", "reverted")
	equal(t, "id", in.ID, id)
	equal(t, "severity", in.Severity, detect.High)
	equal(t, "end", *in.End, r.now)
	equal(t, "first witness's last time", in.Witnesses[0].Last, r.now.Add(-time.Hour))
	var events []string
	for _, m := range in.Timeline {
		events = append(events, m.Event)
	}
	equal(t, "timeline", fmt.Sprint(events), "[start response response end]")
}

func TestFlapsAreOneIncidentAndARepeatIsAnother(t *testing.T) {
	r := plainRig(t).withBaseline()
	for range 100 {
		r.announce(part, toSuspect...)
		r.wait(5 * time.Minute)
		r.withdraw(part, 40, 50, 60)
		r.wait(5 * time.Minute)
	}
	if in := r.wantOne(detect.Subprefix, 300); len(in.Timeline) > 64 || in.Timeline[len(in.Timeline)-1].Event != "end" {
		t.Errorf("timeline is %v", in.Timeline)
	}
	r.pass(48 * time.Hour)
	r.announce(part, toSuspect...)
	all := r.incidents()
	if len(all) != 2 || all[0].ID == all[1].ID || !hasTag(all[1], "recurring") {
		t.Error(summarize(all...))
	}
}

func TestMassHijackIsOneIncident(t *testing.T) {
	r := plainRig(t)
	for i := range 1500 {
		r.dump(nth(i), fmt.Sprint("40 1 10 ", 1000+i), fmt.Sprint("50 2 1 10 ", 1000+i))
	}
	r.dump(block, "40 1 3 30")
	r.wait(2 * time.Hour)
	r.announce(block, toSuspect[0]) // Its own provider's, which alone would be explained.
	for i := range 1500 {
		r.announce(nth(i), toSuspect[0], toSuspect[2])
		r.wait(100 * time.Millisecond)
	}
	in := r.wantOne(detect.Origin, 300, "many_victims", "massive_burst", "-provider_or_customer")
	equal(t, "count", in.PrefixCount, 1501)
	equal(t, "listed", len(in.Prefixes), 1000)
	equal(t, "severity", in.Severity, detect.High)
}

func TestOrdinaryExplanationsKeepItLow(t *testing.T) {
	orgs := asrel.NewOrgs(epoch, []asrel.Member{{AS: 100, Org: asrel.Org{ID: "x"}}, {AS: 301, Org: asrel.Org{ID: "x"}}})
	cfg := detect.Config{Watch: detect.Watch{Scrubbers: []rib.ASN{200}}}
	for _, c := range []struct {
		tag, path string
		suspect   rib.ASN
		community uint32
	}{
		{"same_org", "60 3 30 301", 301, 0},
		{"provider_or_customer", "40 1 10", 10, 0},
		{"victim_on_path", "40 1 10 100 101 777", 777, 0},
		{"private_origin", "40 1 10 65001", 65001, 0},
		{"scrubbing_provider", "60 3 30 200", 200, 0},
		{"blackhole", "60 3 30 300", 300, 0xffff029a},
	} {
		t.Run(c.tag, func(t *testing.T) {
			r := newRig(t, "rrc", cfg, detect.Context{Graph: graph, Orgs: orgs}).withBaseline()
			u := r.route(part, c.path)
			u.Attrs.Communities = []uint32{c.community}
			r.apply(u)
			equal(t, "severity", r.wantOne(detect.Subprefix, c.suspect, c.tag, "-unrelated").Severity, detect.Low)
		})
	}
}

func TestNoHijack(t *testing.T) {
	for name, scenario := range map[string]func(r *rig){
		"own more-specific": func(r *rig) { r.announce(part, toVictim...) },
		"a default route covers nothing": func(r *rig) {
			r.announce("0.0.0.0/0", "40 1")
			r.announce("0.0.0.0/1", "40 1")
			r.announce("11.0.0.0/16", toSuspect...)
			r.announce("0.0.0.0/0", "50 2")
		},
		"too long for its own ROA": func(r *rig) {
			r.publish(roas(roa(block, 16, 100)))
			r.announce(part, toVictim...)
		},
		"a move between origins with ROAs": func(r *rig) {
			r.publish(roas(roa(block, 16, 100), roa(block, 16, 300)))
			r.announce(block, toSuspect...)
		},
		"a move to an origin that only its ROA knows": func(r *rig) {
			r.publish(roas(roa(block, 16, 100), roa(block, 16, 777)))
			r.announce(block, "40 1 3 30 777", "60 3 30 777")
		},
		"a new provider that the ASPA lists": func(r *rig) {
			r.publish(aspas(map[rib.ASN][]rib.ASN{100: {10, 30}}))
			r.announce(block, "60 3 30 100")
		},
		"a new prefix through two upstreams": func(r *rig) { r.announce("11.0.0.0/8", "40 1 777", "50 2 777") },
		"AS_TRANS":                           func(r *rig) { r.announce(block, "40 1 10 23456", "40 1 23456 100") },
		"a poisoned path":                    func(r *rig) { r.announce(block, "40 1 10 100 3 100") },
		"an aggregate":                       func(r *rig) { r.announce(block, "40 1 10 100 {101,102}") },
		"RPKI data from the future": func(r *rig) {
			r.publish(rpki.NewSnapshot(rpki.Payloads{Time: epoch.AddDate(1, 0, 0), HasVRPs: true, VRPs: []rpki.VRP{roa(block, 16, 999)}}))
			r.announce(block, toVictim...)
		},
		"a VRF": func(r *rig) {
			u := r.route(part, toSuspect[0])
			u.Peer.Distinguisher = 7
			r.apply(u)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := plainRig(t).withBaseline()
			scenario(r)
			r.wantNone()
		})
	}
}

func TestFirstDumpIsABaseline(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph, RPKI: roas(roa("11.0.0.0/16", 16, 100))})
	r.dump(block, toVictim[0], toSuspect[1])
	r.dump(part, toSuspect...)
	r.wait(time.Minute)
	r.announce(part, toSuspect...)
	r.announce(block, toSuspect[2])
	r.wantNone()

	r.dump("11.0.0.0/16", toSuspect...)
	if in := r.wantOne(detect.Origin, 300, "rov_invalid", "already_there"); !in.Baseline || in.Severity == detect.High {
		t.Error(summarize(in))
	}
}

func TestDrainNewsLeavesTheBaselineForLater(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph, RPKI: roas(roa("11.0.0.0/16", 16, 100))})
	r.dump("11.0.0.0/16", toSuspect...)
	r.withBaseline().announce(part, toSuspect...)
	drained := detect.Merge(r.engine.DrainExceptBaseline(), detect.Config{})
	rest := detect.Merge(r.engine.Drain(), detect.Config{})
	if len(drained) != 1 || drained[0].Baseline || len(rest) != 1 || !rest[0].Baseline {
		t.Errorf("DrainNews: %s\nthe rest: %s", summarize(drained...), summarize(rest...))
	}
}

func TestLaterDumpShowsWhatChanged(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.dump(block, toVictim...)
	r.wantNone()
	r.dump(part, toSuspect...)
	equal(t, "baseline", r.wantOne(detect.Subprefix, 300).Baseline, false)
}

func TestTableTransferRaisesNoIncident(t *testing.T) {
	r := plainRig(t)
	r.announce("20.0.0.0/8", "40 1")
	r.wait(2 * time.Hour)
	for i := range 400 {
		r.announce(nth(1<<16+i), fmt.Sprint("50 2 ", 1000+i))
	}
	r.announce(nth(1), "50 2 3 30 301")
	r.announce(nth(2), toSuspect[1])
	r.wantNone()
	// A second peer announces it too, so it was an event and not just part of the table.
	r.wait(time.Minute)
	r.announce(nth(2), toSuspect[2])
	r.wantOne(detect.Subprefix, 300)
}

func TestNewROAEndsIncident(t *testing.T) {
	r := newRig(t, "router", detect.Config{}, detect.Context{RPKI: roas(roa(block, 16, 100))})
	r.session = rib.Session{Router: true, LocalAS: 999}
	r.announce(block, toVictim[0])
	r.announce(part, toSuspect[0])
	before := r.wantOne(detect.Subprefix, 300, "rov_invalid")
	equal(t, "severity in a lab of one peer", before.Severity, detect.High)

	r.wait(time.Hour)
	r.publish(roas(roa(block, 16, 100), roa(part, 24, 300)))
	r.wait(time.Minute)
	r.announce(part, toSuspect[0])
	in := r.wantOne(detect.Subprefix, 300, "rov_invalid")
	equal(t, "id", in.ID, before.ID)
	equal(t, "end", *in.End, r.now.Add(-time.Minute))
	equal(t, "cleared", slices.ContainsFunc(in.Timeline, func(m detect.Moment) bool { return m.Event == "valid" }), true)
}

func TestNewROAForAnotherASIsLow(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.publish(roas(roa(block, 16, 300)))
	equal(t, "severity", r.wantOne(detect.Origin, 100, "rov_invalid", "already_there").Severity, detect.Low)
	r.wait(time.Hour)
	r.publish(roas())
	equal(t, "end", *r.wantOne(detect.Origin, 100).End, r.now)
}

func TestInvalidRouteAtColdStartIsNotHigh(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{RPKI: roas(roa("20.0.0.0/8", 8, 100))})
	for i := range 200 {
		r.announce(nth(i), toSuspect...)
	}
	equal(t, "severity", r.wantOne(detect.Subprefix, 300, "maybe_old", "no_baseline").Severity, detect.Low)
}

func TestSquat(t *testing.T) {
	table := func(t *testing.T) *rig {
		r := newRig(t, "rrc", detect.Config{}, detect.Context{RPKI: roas(roa("30.0.0.0/8", 32, 0), roa("20.200.0.0/16", 16, 300))})
		for i := range 1000 {
			r.dump(nth(i), toVictim[0])
		}
		r.wait(time.Hour)
		return r
	}
	for prefix, tag := range map[string]string{"30.1.0.0/16": "rov_invalid", "20.100.0.0/16": "-dark_space", "40.1.0.0/16": "dark_space"} {
		r := table(t)
		r.announce(prefix, toSuspect...)
		equal(t, "peers", r.wantOne(detect.Squat, 300, tag).Peers, 3)
	}
	r := table(t)
	r.announce("20.200.0.0/16", toSuspect...) // It has a ROA.
	r.announce("20.0.0.0/16", toSuspect...)   // It covers routes.
	r.wantNone()
}

func TestSquatInWatchedSpaceNeedsNoLargeTable(t *testing.T) {
	const idle = "11.0.0.0/16"
	cfg := detect.Config{Watch: detect.Watch{
		Prefixes: []detect.WatchedPrefix{{Prefix: netip.MustParsePrefix(idle)}},
		ASes:     []detect.WatchedAS{{AS: 100}},
	}}
	r := newRig(t, "rrc", cfg, detect.Context{}).withBaseline()
	r.announce("11.0.1.0/24", toVictim...)  // It is the owner's.
	r.announce("12.0.0.0/16", toSuspect...) // So small a table says nothing of it.
	r.wantNone()
	r.announce("11.0.2.0/24", toSuspect...)
	r.wantOne(detect.Squat, 300, "unannounced", "watched", "-dark_space")
}

func TestWatchListShowsAForgedMoreSpecific(t *testing.T) {
	watched := detect.WatchedPrefix{Prefix: netip.MustParsePrefix(block), Origins: []rib.ASN{100}, Upstreams: []rib.ASN{10}}
	r := newRig(t, "rrc", detect.Config{Watch: detect.Watch{Prefixes: []detect.WatchedPrefix{watched}}}, detect.Context{})
	r.announce(part, "60 3 30 300 100")
	r.wantOne(detect.ForgedOriginSubprefix, 300, "unexpected_upstream")
}

func TestMoveToAnotherOriginIsLow(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.withdraw(block, 40, 50, 60)
	r.announce(block, toSuspect...)
	equal(t, "severity", r.wantOne(detect.Origin, 300, "victim_absent", "-victim_active").Severity, detect.Low)
}

func TestLongStandingConflictSettles(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect...)
	start := r.now
	r.pass(8 * 24 * time.Hour)
	r.announce(part, toSuspect...)
	r.withdraw(part, 40)
	equal(t, "end", *r.wantOne(detect.Subprefix, 300, "long_standing").End, start.Add(7*24*time.Hour))
}

func TestStableRoutesOutliveHistory(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{}).withBaseline()
	r.pass(100 * 24 * time.Hour)
	r.announce(block, toVictim...)
	r.wantNone()
	r.announce(block, toSuspect[0])
	r.wantOne(detect.Origin, 300)
}

func TestRPKIDataThatComesAfterTheDumpGivesBaselineIncidents(t *testing.T) {
	r := newRig(t, "router", detect.Config{}, detect.Context{})
	r.session = rib.Session{Router: true, LocalAS: 999}
	r.dump(part, toSuspect[0])
	r.dump("11.0.0.0/8", leaked)
	r.wait(time.Minute)
	p := aspas(map[rib.ASN][]rib.ASN{10: {1}, 30: {3}}).Payloads()
	p.HasVRPs, p.VRPs = true, []rpki.VRP{roa(block, 16, 100)}
	r.publish(rpki.NewSnapshot(p))
	if all := r.incidents(); len(all) != 2 || !all[0].Baseline || !all[1].Baseline {
		t.Error(summarize(all...))
	}
}

func TestAggregateThatNamesTheVictimIsNotHigh(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph, RPKI: roas(roa(block, 24, 100))}).withBaseline()
	r.announce(block, "40 1 10 {100,101}", "50 2 1 10 {100,101}", "60 3 1 10 {100,101}")
	if in := r.wantOne(detect.Origin, 10, "rov_invalid", "victim_on_path"); in.Severity == detect.High {
		t.Error(summarize(in))
	}
}

func TestSecondProviderIsNoResponseWithoutHistory(t *testing.T) {
	r := plainRig(t)
	r.announce(block, toVictim[0])
	r.wait(2 * time.Minute)
	r.announce(part, "50 2 3 30 300 100", "60 3 30 300 100")
	r.wait(9 * time.Minute)
	r.announce(part, toVictim...)
	r.wantOne(detect.ForgedOriginSubprefix, 300, "-victim_response")
}
