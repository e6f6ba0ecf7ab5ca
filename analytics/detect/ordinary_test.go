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
