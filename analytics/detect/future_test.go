package detect_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/overlay"
)

// futureSource changes this package as a later release might.
func futureSource(t *testing.T) *overlay.Source {
	o := overlay.New(t, ".")

	// The new facts go first, so that every old one gets another number, above 128.
	const facts, newFacts = "internal/fact/list.go", 140
	constants := "Future0 Fact = iota\n"
	for i := range newFacts {
		if i > 0 {
			constants += fmt.Sprintf("Future%d\n", i)
		}
		o.AppendTo(facts, "var names =", fmt.Sprintf(`Future%d: "future_%d",`, i, i))
		o.AppendTo("internal/model/rules.go", "var rules =", fmt.Sprintf(`{"future_%d", 1, some(fact.Future%d), "", "a new reason"},`, i, i))
	}
	o.Replace(facts, "OriginConflict Fact = iota", constants+"OriginConflict")
	o.AppendTo("check_hijack_evidence.go", "func (h *hijackCheck) addRouteEvidence(",
		"c.add(fact.Future0, 0); c.add(fact.Future70, 0); c.add(fact.Future139, 0)")

	o.AppendTo("timeline.go", "var eventTexts =", `"future": "a new event",`)
	o.AppendTo("open_observation.go", "func (o *openObservation) countPrefix(", `o.addEvent("future", 0, r.Prefix)`)

	// A field in the observation, and one in a record within it.
	o.AppendTo("observation.go", "type Observation struct", "future uint32")
	o.AppendTo("observation_format.go", "func (o *Observation) fields(", "codec.Int(r, 1000, &o.future)")
	o.AppendTo("incident.go", "type Witness struct", "future string")
	o.AppendTo("observation_format.go", "func (w *Witness) fields(", "codec.String(r, 1000, &w.future)")
	o.AppendTo("open_witness.go", "func (o *openObservation) addRoute(", `o.future = 7; o.witnesses[i].future = "new"`)

	// A field in two records of the checkpoint, one of them its bulk.
	o.AppendTo("open_prefix.go", "type affectedPrefix struct", "future bool")
	o.AppendTo("checkpoint_tracker.go", "func (tc *trackerCodec) prefixFields(", "r.Bool(1000, &p.future)")
	o.AppendTo("internal/history/origins.go", "type Prefix struct", "Future uint32")
	o.AppendTo("internal/history/checkpoint.go", "func (p *Prefix) fields(", "r.Fixed32(1000, &p.Future)")
	o.AppendTo("open_prefix.go", "func (p *affectedPrefix) addRoute(", "p.future = true; r.past.Future = 9")

	o.Add("future.go", `package detect
		func (o *Observation) HasFutureFields() bool { return o.future == 7 && o.witnesses[0].future == "new" }
		func (d *Detector) HasFutureFields() bool {
			p := d.tracker.open[len(d.tracker.open)-1].affected[0]
			return p.future && d.history.Origins.Prefix(p.id).Future == 9
		}`)
	return o
}

// exchange is what testdata/future reads and writes. See there.
type exchange struct {
	State           []byte
	Observations    [][]byte
	AddHijack       bool
	Incidents       []detect.Incident
	HasFutureFields bool
}

// buildFuture returns a function that runs testdata/future, built with futureSource.
func buildFuture(t *testing.T) func(*testing.T, exchange) exchange {
	program := futureSource(t).Build("./testdata/future")
	return func(t *testing.T, in exchange) (out exchange) {
		t.Helper()
		var stderr bytes.Buffer
		cmd := exec.CommandContext(t.Context(), program)
		cmd.Stdin = bytes.NewReader(must(json.Marshal(in)))
		cmd.Stderr = &stderr
		output, err := cmd.Output()
		if err != nil {
			t.Fatalf("the future: %v\n%s", err, &stderr)
		}
		equal(t, "error", json.Unmarshal(output, &out), nil)
		return out
	}
}

func marshalAll(observations []detect.Observation) (all [][]byte) {
	for _, o := range observations {
		all = append(all, must(o.MarshalBinary()))
	}
	return all
}

func unmarshalAll(t *testing.T, all [][]byte) []detect.Observation {
	t.Helper()
	observations := make([]detect.Observation, len(all))
	for i, data := range all {
		equal(t, "error in reading", observations[i].UnmarshalBinary(data), nil)
	}
	return observations
}

func wantIncidents(t *testing.T, got, want []detect.Incident) {
	t.Helper()
	if len(want) == 0 {
		t.Fatal("there is nothing to compare")
	}
	// Scores differ between the builds, so the order may too.
	byID := func(a, b detect.Incident) int { return strings.Compare(a.ID, b.ID) }
	got, want = slices.SortedFunc(slices.Values(got), byID), slices.SortedFunc(slices.Values(want), byID)
	equal(t, "the list", summarize(got...), summarize(want...))
	for i := range want {
		equal(t, "the incident", string(must(json.Marshal(got[i]))), string(must(json.Marshal(want[i]))))
	}
}

// asSeenToday returns the future's incidents without what this build does not know.
func asSeenToday(t *testing.T, incidents []detect.Incident) []detect.Incident {
	incidents = slices.Clone(incidents)
	i := slices.IndexFunc(incidents, func(in detect.Incident) bool { return in.SuspectAS == 64511 })
	if i < 0 || !hasTag(incidents[i], "future_0") || !hasTag(incidents[i], "future_70") || !hasTag(incidents[i], "future_139") {
		t.Fatalf("the future did not record its tags: %s", summarize(incidents...))
	}
	in := &incidents[i]
	equal(t, "partial in the future", in.ScorePartial, false)
	in.ScorePartial = true
	in.Score -= 3
	in.Severity = detect.Low // The three points made it medium.
	in.Evidence = slices.DeleteFunc(slices.Clone(in.Evidence), func(e detect.Evidence) bool { return strings.HasPrefix(e.Tag, "future_") })
	in.Timeline = slices.DeleteFunc(slices.Clone(in.Timeline), func(m detect.Moment) bool { return m.Event == "future" })
	return incidents
}

// TestFutureBuild exchanges data with a build that really has more fields and tags.
func TestFutureBuild(t *testing.T) {
	future := buildFuture(t)
	merge := func(observations []detect.Observation) []detect.Incident {
		return detect.Merge(observations, detect.Config{})
	}
	today := withoutHeader(busyRig(t).checkpoint())
	written := future(t, exchange{State: today, AddHijack: true})

	t.Run("it reads the checkpoints of version 1 and of today", func(t *testing.T) {
		for _, state := range [][]byte{stateOfVersion1(), today} {
			wantIncidents(t, future(t, exchange{State: state}).Incidents, merge(loadDetector(t, state).Drain()))
		}
	})
	t.Run("it reads the observations of version 1 and of today", func(t *testing.T) {
		stored := append(marshalAll(busyRig(t).finish().observations()), fixture("1.0.0/observation"))
		wantIncidents(t, future(t, exchange{Observations: stored}).Incidents, merge(unmarshalAll(t, stored)))
	})
	t.Run("it reads its own fields", func(t *testing.T) {
		equal(t, "in the checkpoint", future(t, exchange{State: written.State}).HasFutureFields, true)
		equal(t, "in an observation", future(t, exchange{Observations: written.Observations}).HasFutureFields, true)
	})
	t.Run("this build reads its observations", func(t *testing.T) {
		wantIncidents(t, merge(unmarshalAll(t, written.Observations)), asSeenToday(t, written.Incidents))
	})
	t.Run("this build reads its checkpoint", func(t *testing.T) {
		wantIncidents(t, merge(loadDetector(t, written.State).Drain()), asSeenToday(t, written.Incidents))
	})
	t.Run("its tags survive this build storing an observation again", func(t *testing.T) {
		stored := marshalAll(unmarshalAll(t, written.Observations))
		wantIncidents(t, future(t, exchange{Observations: stored}).Incidents, written.Incidents)
	})
	t.Run("its tags survive this build saving a checkpoint again", func(t *testing.T) {
		_, old := splitState(written.State)
		tables := written.State[:len(written.State)-len(old)]
		state := slices.Concat(tables, save(t, loadDetector(t, written.State)))
		wantIncidents(t, future(t, exchange{State: state}).Incidents, written.Incidents)
		equal(t, "the prefix has its tags", bytes.Contains(state, []byte("future_0 future_70 future_139")), true)
	})
}
