package store_test

import (
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestAKilledDaemonEndsAtItsLastSignOfLife(t *testing.T) {
	s := storetest.Open(t)
	// Both runs had their last heartbeat at noon. Run 1 then received a route, and run 2 was quiet.
	at := store.Params{"noon": noon}
	must(t, s.Exec(t.Context(), `INSERT INTO run_log (run, state, dataset, live, started, updated)
		SELECT arrayJoin([1, 2]), 'open', 'd', true, {noon:DateTime} - 3600, {noon:DateTime}`, at))
	must(t, s.Exec(t.Context(), "INSERT INTO routes (dataset, run, time) SELECT 'd', 1, {noon:DateTime} + 120", at))

	begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	expect(t, s, "SELECT count() FROM runs WHERE run <= 2 AND state = 'closed'", "2")
	runs, err := s.LiveRuns(t.Context(), "d")
	must(t, err)
	for i, want := range []time.Time{noon.Add(2 * time.Minute), noon} {
		if got := runs[i]; got.Running || !got.Updated.Equal(want) {
			t.Errorf("got %+v, want a run that ended at %s", got, want)
		}
	}
}
