package detect_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// ordinaryEvents each happen to the block of AS26579, which 40 networks have in their tables.
var ordinaryEvents = map[string]struct {
	tag   string
	event func(r *rig)
}{
	"a mistyped origin":             {"likely_typo", func(r *rig) { r.takeOver(25, "2 20 26597") }},
	"a prepend count as the origin": {"prepend_slip", func(r *rig) { r.takeOver(25, "1 10 26579 4") }},
	"a move":                        {"victim_absent", func(r *rig) { r.announce(block, throughPeers(39, "3 30 300")...) }},
	"a move with an overlap": {"victim_absent", func(r *rig) {
		r.announce(block, throughPeers(25, "3 30 300")...)
		r.wait(30 * time.Minute)
		r.announce(block, throughPeers(40, "3 30 300")...)
	}},
	"a short failover": {"victim_absent", func(r *rig) {
		r.announce(block, throughPeers(40, "3 30 300")...)
		r.wait(3 * time.Minute)
		r.announce(block, throughPeers(40, "1 10 26579")...)
	}},
	"origins that take turns": {"takes_turns", func(r *rig) {
		for range 3 {
			r.takeOver(25, "3 30 300")
		}
	}},
	"a mistyped prefix": {"likely_typo", func(r *rig) {
		r.announce("10.0.10.0/24", throughPeers(40, "3 30 300")...)
		r.wait(20 * time.Minute)
		r.announce("19.0.10.0/24", throughPeers(40, "3 30 300")...)
		for peer := range rib.ASN(40) {
			r.withdraw("10.0.10.0/24", 5000+peer)
		}
	}},
}

// takeOver has some peers switch to another path for twenty minutes.
func (r *rig) takeOver(peers int, rest string) {
	r.announce(block, throughPeers(peers, rest)...)
	r.wait(20 * time.Minute)
	r.announce(block, throughPeers(peers, "1 10 26579")...)
	r.wait(20 * time.Minute)
}

func ordinaryRig(t *testing.T, context detect.Context, event func(r *rig)) *rig {
	r := newRig(t, "rrc", detect.Config{}, context)
	r.dump(block, throughPeers(40, "1 10 26579")...)
	r.wait(2 * time.Hour)
	event(r)
	r.wait(20 * time.Minute)
	return r
}

func TestOrdinaryEventStaysLowUnlessAROAForbidsIt(t *testing.T) {
	for name, c := range ordinaryEvents {
		t.Run(name, func(t *testing.T) {
			r := ordinaryRig(t, detect.Context{Graph: graph}, c.event)
			r.wantOnlyLow()
			r.wantTags(r.incidents()[0], c.tag)

			r = ordinaryRig(t, detect.Context{Graph: graph, RPKI: roas(roa(block, 16, 26579))}, c.event)
			in := r.incidents()[0]
			equal(t, "above low with a ROA", in.Severity > detect.Low && hasTag(in, "rov_invalid"), true)
		})
	}
}

func TestHijackOfTheSameShapeIsHigh(t *testing.T) {
	r := ordinaryRig(t, detect.Context{Graph: graph}, func(r *rig) { r.takeOver(25, "3 30 300") })
	r.wantTop(detect.Origin, 300, detect.High)
}

func TestFirstSightOfMoreSpecificsStaysLow(t *testing.T) {
	r := plainRig(t)
	for victim := range rib.ASN(12) {
		r.announce(fmt.Sprintf("30.%d.0.0/16", victim), fmt.Sprint("40 1 10 ", 5000+victim))
	}
	r.wait(3 * time.Hour)
	for victim := range 12 {
		r.announce(fmt.Sprintf("30.%d.1.0/24", victim), throughPeers(30, "3 30 300")...)
	}
	r.wantTop(detect.Subprefix, 300, detect.Low, "first_sight", "-many_victims")
}

func TestHijackerCannotPoseAsOrdinary(t *testing.T) {
	everyone := func(prefix, rest string) func(r *rig) {
		return func(r *rig) { r.announce(prefix, throughPeers(40, rest)...) }
	}
	for name, event := range map[string]func(r *rig){
		"as a prepend count":   everyone(part, "30 300 26579 4"),
		"as a mistyped origin": everyone(part, "30 300 26578"),
		"as a mistyped prefix": func(r *rig) {
			everyone(part, "30 300")(r)
			r.announce("19.0.1.0/24", "5000 30 300")
		},
		"as taking turns": func(r *rig) {
			r.takeOver(1, "3 30 300")
			r.takeOver(1, "3 30 300")
			r.takeOver(25, "3 30 300")
		},
	} {
		t.Run(name, func(t *testing.T) {
			in := ordinaryRig(t, detect.Context{Graph: graph}, event).incidents()[0]
			if in.SuspectAS != 300 || in.Severity == detect.Low {
				t.Error(summarize(in))
			}
		})
	}
	t.Run("as the owner, with updates alone", func(t *testing.T) {
		r := plainRig(t)
		r.announce(block, toVictim...)
		r.wait(3 * time.Hour)
		r.announce("10.0.0.0/15", toSuspect...)
		r.announce(block, toSuspect[:2]...)
		r.wantOne(detect.Origin, 300)
	})
}

func TestOTCIsKeptOnAPathThatMayBeForged(t *testing.T) {
	r := plainRig(t)
	r.session = rib.Session{Router: true, LocalAS: 30, Role: rib.Customer}
	r.dump(block, "1 10 100")
	r.wait(2 * time.Hour)
	u := r.route(part, "300 10 100")
	u.Attrs.Present, u.Attrs.OTC = rib.HasOTC, 10
	r.apply(u)
	r.wantTags(r.incidents()[0], "otc_leak")
}
