package store

import (
	"context"
	"errors"
	"time"

	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/queries"
)

const (
	// liveBeat is how often a live run records that it is alive.
	liveBeat = 5 * time.Minute
	// liveSilence is how long a live run on a server may fail to, and still count as running.
	liveSilence = 3 * liveBeat
)

// LiveRun is a run that reads feeds, or that did.
type LiveRun struct {
	Run uint64
	// Updated is when it was last known to be running.
	Started, Updated time.Time
	Running          bool
}

// LiveRuns returns the live runs of a data set, oldest first. On a server, one that
// was killed counts as running for up to 15 minutes.
func (s *Store) LiveRuns(ctx context.Context, dataset string) ([]LiveRun, error) {
	type row struct {
		LiveRun
		Open, Recent bool
	}
	rows, err := Select[row](ctx, s, queries.Get("store/live_runs"), Params{"dataset": dataset, "silence": int(liveSilence.Seconds())})
	runs := make([]LiveRun, len(rows))
	for i, r := range rows {
		runs[i] = r.LiveRun
		runs[i].Running = r.Open && s.stillRuns(r.Run, r.Recent)
	}
	return runs, err
}

// stillRuns goes by an open run's lock, or else by whether its heartbeat is recent.
func (s *Store) stillRuns(run uint64, recent bool) bool {
	if s.dir == nil {
		return recent
	}
	lock, err := filelock.Try(s.runLock(run))
	lock.Release()
	return errors.Is(err, filelock.ErrHeld) || err != nil && recent
}

// beat records that a live run is alive, even while its feeds are quiet, until ctx ends.
func (r *Run) beat(ctx context.Context) {
	for retry.Sleep(ctx, liveBeat) == nil {
		_ = insertJSON(ctx, r.store, "run_log", r.token(), r.row) // The next beat makes up for it.
	}
}
