package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/queries"
)

const (
	// deadAfter is how long a run on a server may go without a commit before it
	// counts as dead. On an embedded store, a run is dead once its lock is free.
	deadAfter = 7 * 24 * time.Hour
	// heartbeatInterval is the least time between two heartbeats of a run.
	heartbeatInterval = time.Hour
)

func (s *Store) runLock(run uint64) string { return s.dir.Private(fmt.Sprint("run-", run)) }

// cleanUpDeadRuns cleans up after each run that ended without being closed.
func (s *Store) cleanUpDeadRuns(ctx context.Context) error {
	open, err := Select[openRun](ctx, s, queries.Get("store/open_runs"), Params{"silence": int(deadAfter.Seconds())})
	for _, run := range open {
		err = errors.Join(err, s.cleanUpIfDead(ctx, run))
	}
	return err
}

// openRun is a run that has not been closed.
type openRun struct {
	runRow
	// Silent says that its last heartbeat is older than deadAfter.
	Silent bool
}

func (s *Store) cleanUpIfDead(ctx context.Context, run openRun) error {
	if s.dir == nil {
		if !run.Silent {
			return nil
		}
		return s.cleanUpDead(ctx, run.runRow)
	}
	lock, err := filelock.Try(s.runLock(run.Run))
	if err != nil {
		return nil // Its process holds the lock, or we cannot tell.
	}
	defer lock.Release()
	return s.cleanUpDead(ctx, run.runRow)
}

// cleanUpDead closes a run as of its last sign of life, which is a heartbeat or a route. Closed
// as of now, a daemon that was killed at 02:00 and started at 08:00 would seem to have watched all night.
func (s *Store) cleanUpDead(ctx context.Context, run runRow) error {
	if run.Live {
		params := Params{"dataset": run.Dataset, "run": run.Run, "from": run.Updated, "to": dateTime(time.Now()).Add(time.Second)}
		last, err := selectOne[struct{ Received time.Time }](ctx, s, "store/last_received", params)
		if err == nil && last.Received.After(run.Updated) { // If the routes cannot be read, the heartbeat will do.
			run.Updated = last.Received
		}
	}
	return s.cleanUp(ctx, run, false)
}

// cleanUp deletes the hidden rows and obsolete checkpoints of a run that has
// stopped writing, and records the run as closed. allCommitted says that it is known to
// have committed all that it wrote.
func (s *Store) cleanUp(ctx context.Context, run runRow, allCommitted bool) error {
	// On a full disk ClickHouse would wait for ever for the room to delete.
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	var deleting errgroup.Group
	if !run.Live {
		deleting.Go(func() error { return s.deleteHidden(ctx, run, allCommitted) })
	}
	deleting.Go(func() error { return s.dropObsoleteCheckpoints(ctx, run.Dataset, run.Run) })
	if err := deleting.Wait(); err != nil {
		return err
	}
	run.State = "closed"
	if err := insertJSON(ctx, s, "run_log", fmt.Sprint(run.Run, "-closed"), run); err != nil {
		return err
	}
	if s.dir != nil {
		_ = os.Remove(s.runLock(run.Run)) // Nobody looks at the lock of a closed run.
	}
	return nil
}

// deleteHidden deletes what no view shows: the rows that a run wrote but never
// committed, and the rows of earlier runs that it replaced.
func (s *Store) deleteHidden(ctx context.Context, run runRow, allCommitted bool) error {
	key := Params{"dataset": run.Dataset, "run": run.Run}
	if err := s.deleteInputs(ctx, "store/replaced_inputs", key); err != nil || allCommitted {
		return err
	}
	if err := s.deleteInputs(ctx, "store/uncommitted_inputs", key); err != nil {
		return err
	}
	last, err := selectOne[struct{ Committed, Observed uint32 }](ctx, s, "store/last_commit", key)
	if err != nil {
		return err
	}
	if last.Observed <= last.Committed {
		return nil
	}
	return s.alter(ctx, "store/delete_observations", Params{"run": run.Run, "commit": last.Committed})
}

// deleteInputs deletes the rows of the inputs that a query lists.
func (s *Store) deleteInputs(ctx context.Context, query string, params Params) error {
	type runInputs struct {
		Run    uint64
		Inputs []uint32
	}
	hidden, err := Select[runInputs](ctx, s, queries.Get(query), params)
	if err != nil {
		return err
	}
	for _, h := range hidden {
		if err := s.alter(ctx, "store/delete_inputs", Params{"run": h.Run, "inputs": h.Inputs}); err != nil {
			return err
		}
	}
	return nil
}

// heartbeat records that the run is alive, at most once an hour. It fails if
// another run has already cleaned up after this one as dead, because the rows
// about to be committed are then gone.
func (r *Run) heartbeat(ctx context.Context) error {
	now := time.Now().Round(0) // The monotonic clock stands still while a machine sleeps.
	r.mu.Lock()
	recent := now.Sub(r.lastHeartbeat).Abs() < heartbeatInterval
	r.mu.Unlock()
	if recent {
		return nil
	}
	state, err := selectOne[struct{ Closed bool }](ctx, r.store, "store/run_closed", Params{"run": r.row.Run})
	if err != nil {
		return err
	}
	if state.Closed && !r.row.Live {
		return errors.New("this run committed nothing for so long that another took it for dead and deleted its uncommitted rows; run the command again")
	}
	if err := insertJSON(ctx, r.store, "run_log", r.token(), r.row); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastHeartbeat = now
	return nil
}
