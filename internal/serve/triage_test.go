package serve

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/triage"
)

// operator reads and writes the store as another process would, with none of the daemon's settings.
func (r *rig) operator() *study.Reader {
	return study.New(r.db, study.Options{Dataset: "default"}).NewReader(r.Context())
}

func (r *rig) awaitIncident(state detect.State, ignored bool) {
	r.Helper()
	lab.Await(r.T, "an incident that is "+state.String(), func() bool {
		all := *r.alerts.latest.Load()
		return len(all) == 1 && all[0].State == state && all[0].Ignored == ignored
	})
}

func TestTheDaemonFollowsStatesAndKeepsThemWithoutTheStore(t *testing.T) {
	r := newRig(t)
	settings := listening + atOnce + "detect: {watch: {prefixes: [" + ours + "]}}\n"
	r.start(settings)
	s := r.connect("edge1", ours, "64496", other, "64497")
	s.Announce(ours, "64511")
	id := r.receives("incident.opened").ID[:12]
	r.stores("SELECT count() FROM observations", "1")
	const inView = "SELECT concat(id, ' ', toString(state)) FROM incidents"
	r.stores(inView, id+" new")
	act := func(q triage.Request) {
		q.IDs, q.By = []string{id}, "alice"
		_, err := r.operator().Act(t.Context(), q)
		r.check(err)
	}

	act(triage.Request{Verb: triage.Mute, Until: time.Now().Add(10 * time.Minute)})
	r.awaitIncident(detect.StateMuted, true)
	r.clock.Jump(11 * time.Minute)
	r.awaitIncident(detect.StateNew, false)
	act(triage.Request{Verb: triage.Dismiss})
	r.awaitIncident(detect.StateDismissed, true)
	r.stores(inView, id+" dismissed")

	// Without its record of alerts, only the copy of the states keeps it from alerting again.
	r.halt()
	r.check(os.Remove(filepath.Join(r.dir, "state", "alerts.json")))
	r.shut.Store(true)
	r.start(settings)
	s = r.connect("edge1", ours, "64511", other, "64497")
	r.awaitIncident(detect.StateDismissed, true)

	s.Announce(other, "64511")
	lab.Await(t, "an alert of the second prefix", func() bool {
		items := r.hook.Items()
		return strings.Contains(items[len(items)-1].Body, `"new_because":"it has 1 new prefix`)
	})
	if n := strings.Count(r.hook.Items()[1].Body, `"state":"dismissed"`); n > 0 {
		t.Errorf("an alert named the dismissed incident: %s", r.hook.Items()[1].Body)
	}
	r.shut.Store(false)
}

func TestAnIncidentThatOutlastsItsMaintenanceWindowAlertsWhenThatEnds(t *testing.T) {
	r := newRig(t)
	now := time.Now()
	_, err := r.operator().AddMaintenance(t.Context(), "alice", "", triage.Window{AS: 64511, From: now.Add(-time.Hour), Until: now.Add(10 * time.Minute)})
	r.check(err)
	r.start(listening + atOnce)
	r.connect("edge1", ours, "64496").Announce(ours, "64511")
	r.awaitIncident(detect.StateNew, true)
	r.clock.Jump(11 * time.Minute)
	r.awaitIncident(detect.StateNew, false)
	lab.Await(t, "the alert", func() bool {
		return slices.ContainsFunc(r.hook.Items(), func(item inbox.Item) bool { return strings.Contains(item.Body, `"incident.opened"`) })
	})
}
