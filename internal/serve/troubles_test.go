package serve

import (
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/report/study"
)

func TestAfterACrashARouterIsNotMissingSinceItsLastCheckpoint(t *testing.T) {
	r := newRig(t)
	r.start(listening)
	r.connect("edge1", ours, "64496")
	r.stores("SELECT count() FROM verdicts", "1")
	status := r.Status()
	restored := &status.Sources[0]
	restored.Connected, restored.Since = false, status.Started.Add(-time.Hour)
	found := troublesIn(status, r.setup.Load())
	if len(found) == 0 || found[0].Name != "edge1" || !found[0].From.Equal(status.Started) {
		t.Errorf("got %+v, want edge1 missing from %s", found, status.Started)
	}
}

func TestTroubleLastsUntilAKilledDaemonsNextBeat(t *testing.T) {
	beat := time.Date(2026, 3, 1, 2, 0, 0, 0, time.UTC)
	for restart, want := range map[time.Duration]time.Duration{10 * time.Second: 10 * time.Second, 6 * time.Hour: troubleBeat} {
		saved := savedTroubles{DaemonLog: study.DaemonLog{Troubles: []study.Trouble{{Kind: study.RPKIFault}}}, Updated: beat}
		saved.endWithDaemon(beat.Add(restart))
		if got := saved.Troubles[0].To.Sub(beat); got != want {
			t.Errorf("with a restart after %s, it lasted %s more, want %s", restart, got, want)
		}
	}
}
