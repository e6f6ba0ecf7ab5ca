package detect_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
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
	a.withBaseline().announce(part, toSuspect[:2]...)
	alone := a.wantOne(detect.Subprefix, 300, "-witnesses")
	b.dump(block, toVictim...)
	b.wait(2*time.Hour - 20*time.Second)
	b.announce(part, toSuspect[2])
	b.announce("10.0.2.0/24", toSuspect[2])

	both := slices.Concat(a.observations(), b.observations())
	all := detect.Merge(both, detect.Config{})
	if len(all) != 1 || !hasTag(all[0], "witnesses") {
		t.Fatal(summarize(all...))
	}
	in := all[0]
	equal(t, "id", in.ID, alone.ID)
	equal(t, "start", in.Start, b.now)
	equal(t, "counts", [2]int{in.Peers, in.PrefixCount}, [2]int{3, 2})
	equal(t, "sources", fmt.Sprint(in.Sources), "[a b]")

	slices.Reverse(both)
	if again := detect.Merge(slices.Concat(both, both), detect.Config{}); !reflect.DeepEqual(again, all) {
		t.Errorf("in another order and twice over, got %s", summarize(again...))
	}
}

func TestMuchEarlierStartKeepsOldIDAsAlias(t *testing.T) {
	a, b := twoSources(t)
	b.withBaseline().announce(part, toSuspect[2])
	a.withBaseline().wait(3 * time.Hour)
	a.announce(part, toSuspect[0])
	id := a.wantOne(detect.Subprefix, 300).ID
	if all := detect.Merge(slices.Concat(a.observations(), b.observations()), detect.Config{}); len(all) != 1 || !all[0].HasID(id) {
		t.Error(summarize(all...))
	}
}

func TestSourceThatStartsLateDoesNotWeakenIncident(t *testing.T) {
	a, b := twoSources(t)
	a.withBaseline().announce(block, leaked)
	b.wait(3 * time.Hour)
	b.dump(block, leaked)
	all := detect.Merge(slices.Concat(a.observations(), b.observations()), detect.Config{})
	if len(all) != 1 || all[0].Baseline || hasTag(all[0], "already_there") || all[0].Peers != 1 {
		t.Error(summarize(all...))
	}
}

func TestNewestVersionCounts(t *testing.T) {
	r := plainRig(t).withBaseline()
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
	equal(t, "has its last prefix", detect.Merge(huge, detect.Config{})[0].Overlaps(netip.MustParsePrefix(nth(79_999))), true)
	equal(t, "count with a subset", count(huge, leak("b", 70_000, 75_000)), 80_000)
	equal(t, "count of a union", count(huge, leak("b", 70_000, 100_000)), 100_000)
	if size := len(must(huge[0].MarshalBinary())); size > 500_000 {
		t.Errorf("an observation takes %d bytes", size)
	}
}

func TestWeightsApplyToWhatIsStored(t *testing.T) {
	r := plainRig(t).withBaseline()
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
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect[0])
	text := string(must(json.Marshal(r.wantOne(detect.Subprefix, 300))))
	// Users keep IDs in tickets and ignore lists, so this one must never change.
	for _, want := range []string{
		`{"id":"71517eda0f1b","kind":"hijack","class":"subprefix","severity":"medium","score":7,"lead_id":"71517eda0f1b","suspect_as":300,"other_suspects":[],`,
		`"victim_as":[100],"victim_count":1,"from_as":null,"to_as":null,"start":"2026-03-01T14:00:00Z","end":null,"ended_because":null,`,
		`"prefixes":["10.0.1.0/24"],"prefix_count":1,"peers":1,"peak":{"time":"2026-03-01T14:00:00Z","prefixes":1,"peers":1},"now":{`,
		`"evidence":[{"tag":"more_specific","weight":3,"text":"it is more specific than a route of AS100,`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%s\nlacks\n%s", text, want)
		}
	}
}

func TestRoutesFoundAgainContinueAnInterruptedObservation(t *testing.T) {
	before := plainRig(t).withBaseline()
	before.announce(block, leaked)
	alone := detect.Merge(before.observations(), detect.Config{})[0]

	after := plainRig(t)
	after.wait(72 * time.Hour)
	after.dump(block, leaked)
	equal(t, "incidents without Interrupted", len(detect.Merge(append(after.observations(), before.observations()...), detect.Config{})), 2)

	var interrupted detect.Observation
	before.check(interrupted.UnmarshalBinary(must(before.observations()[0].Interrupted(after.now).MarshalBinary())))
	all := detect.Merge(append(after.observations(), interrupted), detect.Config{})
	if len(all) != 1 || all[0].ID != alone.ID || all[0].Baseline {
		t.Error(summarize(all...))
	}
}
