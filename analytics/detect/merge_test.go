package detect_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

func twoSources(t *testing.T) (a, b *rig) {
	context := detect.Context{Graph: graph}
	return newRig(t, "a", detect.Config{}, context), newRig(t, "b", detect.Config{}, context)
}

func TestSecondSourceAddsWitnesses(t *testing.T) {
	a, b := twoSources(t)
	a.settledIn().announce(part, toSuspect[:2]...)
	alone := a.wantOne(detect.Subprefix, 300, "-witnesses")
	b.dump(block, toVictim...)
	b.wait(2*time.Hour - 20*time.Second)
	b.announce(part, toSuspect[2])
	b.announce("10.0.2.0/24", toSuspect[2])

	both := slices.Concat(a.observations(), b.observations())
	all := detect.Merge(both, detect.Config{})
	if len(all) != 1 || !hasTag(all[0], "witnesses") {
		t.Fatal(describe(all...))
	}
	in := all[0]
	equal(t, "id", in.ID, alone.ID)
	equal(t, "start", in.Start, b.now)
	equal(t, "counts", [2]int{in.Peers, in.PrefixCount}, [2]int{3, 2})
	equal(t, "sources", fmt.Sprint(in.Sources), "[a b]")

	slices.Reverse(both)
	if again := detect.Merge(slices.Concat(both, both), detect.Config{}); !reflect.DeepEqual(again, all) {
		t.Errorf("in another order and twice over, got %s", describe(again...))
	}
}

func TestMuchEarlierSightKeepsOldIDAsAlias(t *testing.T) {
	a, b := twoSources(t)
	b.settledIn().announce(part, toSuspect[2])
	a.settledIn().wait(3 * time.Hour)
	a.announce(part, toSuspect[0])
	id := a.wantOne(detect.Subprefix, 300).ID
	if all := detect.Merge(slices.Concat(a.observations(), b.observations()), detect.Config{}); len(all) != 1 || !all[0].HasID(id) {
		t.Error(describe(all...))
	}
}

func TestSourceThatStartsLateDoesNotWeakenIncident(t *testing.T) {
	a, b := twoSources(t)
	a.settledIn().announce(block, leaked)
	b.wait(3 * time.Hour)
	b.dump(block, leaked)
	all := detect.Merge(slices.Concat(a.observations(), b.observations()), detect.Config{})
	if len(all) != 1 || all[0].Baseline || hasTag(all[0], "already_there") || all[0].Peers != 2 {
		t.Error(describe(all...))
	}
}

func TestNewestVersionCounts(t *testing.T) {
	r := plainRig(t).settledIn()
	r.announce(part, toSuspect[0])
	old := r.observations()
	r.announce(part, toSuspect[1])
	equal(t, "peers in the old version", detect.Merge(old, detect.Config{})[0].Peers, 1)
	equal(t, "peers", detect.Merge(slices.Concat(r.observations(), old), detect.Config{})[0].Peers, 2)
}

func TestCountsOfHugeIncidents(t *testing.T) {
	leak := func(source string, from, to int) []detect.Observation {
		r := newRig(t, source, detect.Config{}, detect.Context{Graph: graph})
		for i := from; i < to; i++ {
			r.announce(nth(i), leaked)
		}
		return r.observations()
	}
	count := func(sets ...[]detect.Observation) int {
		return detect.Merge(slices.Concat(sets...), detect.Config{})[0].PrefixCount
	}
	huge := leak("a", 0, 80_000)
	equal(t, "count", count(huge), 80_000)
	equal(t, "count with a subset", count(huge, leak("b", 70_000, 75_000)), 80_000)
	if n := count(huge, leak("b", 70_000, 100_000)); n < 97_000 || n > 103_000 {
		t.Errorf("a union of 100,000 is counted as %d", n)
	}
	if size := len(must(huge[0].MarshalBinary())); size > 500_000 {
		t.Errorf("an observation takes %d bytes", size)
	}
}

func TestWeightsApplyToWhatIsStored(t *testing.T) {
	r := plainRig(t).settledIn()
	r.announce(part, toSuspect...)
	usual := r.wantOne(detect.Subprefix, 300)
	r.config.Detect = detect.Config{Weights: map[string]int{"more_specific": 50, "witnesses": 0}, High: 60}
	in := r.wantOne(detect.Subprefix, 300, "-witnesses")
	weights := detect.DefaultWeights()
	equal(t, "score", in.Score, usual.Score+50-weights["more_specific"]-weights["witnesses"])
	equal(t, "severity", in.Severity, detect.Medium)
	equal(t, "id", in.ID, usual.ID)
}

func TestIncidentJSON(t *testing.T) {
	r := plainRig(t).settledIn()
	r.announce(part, toSuspect[0])
	text := string(must(json.Marshal(r.wantOne(detect.Subprefix, 300))))
	// Users keep IDs in tickets and ignore lists, so this one must never change.
	for _, want := range []string{
		`{"id":"71517eda0f1b","kind":"hijack","class":"subprefix","severity":"medium","score":7,"suspect_as":300,"victim_as":[100],"from_as":null,"to_as":null,"start":"2026-03-01T14:00:00Z","end":null,`,
		`"prefixes":["10.0.1.0/24"],"prefix_count":1,"peers":1,"evidence":[{"tag":"more_specific","weight":3,"text":"it is more specific than a route of AS100,`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%s\nlacks\n%s", text, want)
		}
	}
}

func TestObservationRefusesOtherVersionsAndDamage(t *testing.T) {
	r := plainRig(t).settledIn()
	r.announce(part, toSuspect...)
	data := must(r.observations()[0].MarshalBinary())
	var o detect.Observation
	for n := range data {
		if o.UnmarshalBinary(data[:n]) == nil {
			t.Fatalf("took the first %d bytes", n)
		}
	}
	data[4]++
	if err := o.UnmarshalBinary(data); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("error is %v", err)
	}
}
