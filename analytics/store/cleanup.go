package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/queries"
)

const (
	// deadAfter is how long a run on a server may go without a commit before it
	// is taken for dead. On an embedded store its lock tells at once.
	deadAfter    = 7 * 24 * time.Hour
	beatInterval = time.Hour
)

func (s *Store) runLock(run uint64) string { return s.dir.Private(fmt.Sprint("run-", run)) }

// sweep tidies up after runs that died.
func (s *Store) sweep(ctx context.Context) error {
	type openRun struct {
		runRow
		Silent bool
	}
	open, err := Select[openRun](ctx, s, queries.Get("store/open_runs"), Params{"silence": int(deadAfter.Seconds())})
	for _, run := range open {
		if s.dir == nil {
			if run.Silent {
				err = errors.Join(err, s.tidy(ctx, run.runRow))
			}
		} else if lock, held := filelock.Try(s.runLock(run.Run)); held == nil {
			err = errors.Join(err, s.tidy(ctx, run.runRow))
			lock.Release()
		}
	}
	return err
}

// tidy deletes what no view shows of a run that writes no more, and closes it.
func (s *Store) tidy(ctx context.Context, run runRow) error {
	// On a full disk ClickHouse would wait for ever for the room to delete.
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	if !run.Live {
		if err := s.deleteHidden(ctx, run); err != nil {
			return err
		}
	}
	if err := s.dropSpareCheckpoints(ctx, run.Dataset, run.Run); err != nil {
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

func (s *Store) deleteHidden(ctx context.Context, run runRow) error {
	type inputs struct {
		Run    uint64
		Inputs []uint32
	}
	key := Params{"dataset": run.Dataset, "run": run.Run}
	for _, query := range [...]string{"store/uncommitted_inputs", "store/replaced_inputs"} {
		hidden, err := Select[inputs](ctx, s, queries.Get(query), key)
		for i := 0; err == nil && i < len(hidden); i++ {
			err = s.alter(ctx, "store/delete_inputs", Params{"run": hidden[i].Run, "inputs": hidden[i].Inputs})
		}
		if err != nil {
			return err
		}
	}
	last, err := selectOne[struct{ Committed, Observed uint32 }](ctx, s, "store/last_commit", key)
	if err != nil || last.Observed <= last.Committed {
		return err
	}
	return s.alter(ctx, "store/delete_observations", Params{"run": run.Run, "commit": last.Committed})
}

// beat shows now and then that the run is alive. It fails if that comes too
// late, because the rows about to be committed may then have been deleted.
func (r *Run) beat(ctx context.Context) error {
	now := time.Now().Round(0) // The monotonic clock stands still while a machine sleeps.
	r.mu.Lock()
	recent := now.Sub(r.heartbeat).Abs() < beatInterval
	r.mu.Unlock()
	if recent {
		return nil
	}
	state, err := selectOne[struct{ Closed bool }](ctx, r.store, "store/run_closed", Params{"run": r.row.Run})
	if err != nil {
		return err
	}
	if state.Closed && !r.row.Live {
		return errors.New("this run was silent for so long that another cleared its rows away; run the command again")
	}
	if err := insertJSON(ctx, r.store, "run_log", r.token(), r.row); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.heartbeat = now
	return nil
}
