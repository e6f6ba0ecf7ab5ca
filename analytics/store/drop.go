package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/schema"
	"github.com/leakscope/leakscope/analytics/store/internal/spool"
	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/queries"
)

// No statement deletes from several tables at once. So a drop first puts a mark in run_log,
// and deletes that last. While it is there no run can begin, and the drop can be taken up again.
const dropMark = "drop"

// ErrInUse reports a data set that another process is writing to.
var ErrInUse = errors.New("another leakscope is writing to it")

type datasetRun struct {
	Run                      uint64
	Live, Open, Mark, Recent bool
}

// DropDataset deletes all that the store has of a data set, and what waits for it in this
// machine's spool. The error is [ErrNotFound] if there is none, or [ErrInUse].
//
// A server cannot tell a writer that was killed from one that is slow, for up to two hours.
// force takes its writers for dead. If the drop is interrupted, an embedded store finishes
// it when it is next opened. On a server, call it again.
func (s *Store) DropDataset(ctx context.Context, dataset string, force bool) error {
	if s.dir != nil {
		lock, err := filelock.Wait(ctx, s.dir.Private("drop"), nil)
		if err != nil {
			return err
		}
		defer lock.Release()
	}
	runs, err := s.idleRuns(ctx, dataset, force)
	if err != nil {
		return err
	}
	if len(runs) == 0 {
		return fmt.Errorf("data set %q: %w", dataset, ErrNotFound)
	}
	if s.dir != nil {
		if err := statefile.Replace(s.droppingFile(), nil, 0o600); err != nil {
			return err
		}
	}
	now := time.Now()
	mark := runRow{RunInfo: RunInfo{Dataset: dataset, Settings: dropMark}, Run: runNumber(now, 0), State: "closed", Started: dateTime(now)}
	if err := insertJSON(ctx, s, "run_log", rand.Text(), mark); err != nil {
		return err
	}
	// A run looks for the mark after it has recorded itself, so one of the two sees the other.
	if _, err := s.idleRuns(ctx, dataset, force); err != nil {
		if errors.Is(err, ErrInUse) && !slices.ContainsFunc(runs, func(r datasetRun) bool { return r.Mark }) {
			err = errors.Join(err, s.alter(ctx, "store/delete_runs", Params{"dataset": dataset, "marks": true}))
		}
		return err
	}
	if s.dir != nil {
		return s.finishDrops(ctx)
	}
	return s.deleteDataset(ctx, dataset)
}

// droppingFile exists while an embedded store may have a mark. It spares every other start a query.
func (s *Store) droppingFile() string { return s.dir.Private("dropping-" + s.layout.Database) }

// resumeDrops finishes what a process that was killed had begun.
func (s *Store) resumeDrops(ctx context.Context) error {
	if s.dir == nil {
		return nil
	}
	if _, err := os.Stat(s.droppingFile()); err != nil {
		return nil
	}
	lock, err := filelock.Wait(ctx, s.dir.Private("drop"), nil)
	if err != nil {
		return err
	}
	defer lock.Release()
	return s.finishDrops(ctx)
}

func (s *Store) finishDrops(ctx context.Context) error {
	marked, err := s.beingDropped(ctx)
	if err != nil {
		return err
	}
	for _, dataset := range marked {
		if err := s.deleteDataset(ctx, dataset); err != nil {
			return err
		}
	}
	return os.RemoveAll(s.droppingFile())
}

func (s *Store) beingDropped(ctx context.Context) (datasets []string, err error) {
	rows, err := Select[RunInfo](ctx, s, queries.Get("store/dropping"), nil)
	for _, row := range rows {
		datasets = append(datasets, row.Dataset)
	}
	return datasets, err
}

// checkNotDropped keeps a run from writing what a drop would delete.
func (s *Store) checkNotDropped(ctx context.Context, dataset string) error {
	marked, err := s.beingDropped(ctx)
	if slices.Contains(marked, dataset) {
		return fmt.Errorf("data set %q is being dropped; if that was interrupted, run 'leakscope dataset drop' again", dataset)
	}
	return err
}

func (s *Store) datasetRuns(ctx context.Context, dataset string) ([]datasetRun, error) {
	return Select[datasetRun](ctx, s, queries.Get("store/dataset_runs"), Params{
		"dataset": dataset, "live_silence": int(liveSilence.Seconds()), "silence": int(2 * heartbeatInterval.Seconds()),
	})
}

// idleRuns returns a data set's runs, or [ErrInUse].
func (s *Store) idleRuns(ctx context.Context, dataset string, force bool) ([]datasetRun, error) {
	runs, err := s.datasetRuns(ctx, dataset)
	if slices.ContainsFunc(runs, func(r datasetRun) bool { return r.Open && s.stillRuns(r.Run, r.Recent && !force) }) {
		return nil, fmt.Errorf("data set %q: %w", dataset, ErrInUse)
	}
	return runs, err
}

// deleteDataset is safe to repeat. The list of files goes first, since rows
// that it does not list are hidden, and do not count as lost.
func (s *Store) deleteDataset(ctx context.Context, dataset string) error {
	runs, err := s.datasetRuns(ctx, dataset)
	if err != nil {
		return err
	}
	if err := s.discardSpooled(dataset, runs); err != nil {
		return err
	}
	// Damage that is not yet recorded would otherwise be charged to the data set after it has gone.
	if _, err := s.unsettled(ctx); err != nil {
		return err
	}
	if err := s.alter(ctx, "store/delete_dataset", Params{"table": "manifest", "dataset": dataset}); err != nil {
		return err
	}
	if err := s.alter(ctx, "store/delete_runs", Params{"dataset": dataset, "marks": false}); err != nil {
		return err
	}
	days, err := Select[struct{ Day string }](ctx, s, queries.Get("store/dataset_days"), Params{"dataset": dataset})
	if err != nil {
		return err
	}
	for _, d := range days {
		if err := s.alter(ctx, "store/drop_day", Params{"dataset": dataset, "day": d.Day}); err != nil {
			return err
		}
	}
	if err := s.deleteFromOtherTables(ctx, dataset); err != nil {
		return err
	}
	for _, run := range runs {
		if s.dir != nil {
			_ = os.Remove(s.runLock(run.Run)) // Only a run that was killed has left one.
		}
	}
	return s.alter(ctx, "store/delete_runs", Params{"dataset": dataset, "marks": true})
}

// deleteFromOtherTables finds its tables by their column dataset, so that none that a
// later migration adds is left out. Those that users have made are not touched.
func (s *Store) deleteFromOtherTables(ctx context.Context, dataset string) error {
	type table struct {
		Name      string
		Partition string `json:"partition_key"`
	}
	tables, err := Select[table](ctx, s, queries.Get("store/dataset_tables"), nil)
	if err != nil {
		return err
	}
	own := schema.WholeTables()
	for _, t := range tables {
		if !slices.Contains(own, t.Name) || t.Name == "run_log" {
			continue
		}
		key := Params{"table": t.Name, "dataset": dataset}
		partitions, err := Select[struct{ ID string }](ctx, s, queries.Get("store/dataset_partitions"), key)
		switch {
		case err != nil || len(partitions) == 0:
		case t.Partition == "dataset" || t.Name == "checkpoint_parts":
			for _, p := range partitions {
				err = errors.Join(err, s.alter(ctx, "store/drop_partition", Params{"table": t.Name, "id": p.ID}))
			}
		default:
			err = s.alter(ctx, "store/delete_dataset", key)
		}
		if err != nil {
			return fmt.Errorf("table %s: %w", t.Name, err)
		}
	}
	return nil
}

// discardSpooled keeps the next daemon from storing what a stopped one left of the data set.
func (s *Store) discardSpooled(dataset string, runs []datasetRun) error {
	dir, err := s.spoolDir()
	if err != nil {
		return nil // Then nothing can have been spooled.
	}
	own := map[string]bool{}
	for _, run := range runs {
		own[strconv.FormatUint(run.Run, 10)] = true
	}
	return spool.Discard(dir, func(e spool.Entry) bool {
		run, _, _ := strings.Cut(e.Token, "-")
		// A run that began while the store was unreachable has its own record in the spool, ahead of its rows.
		var row runRow
		if e.Table == "run_log" && json.Unmarshal(e.Data, &row) == nil && row.Dataset == dataset {
			own[run] = true
		}
		return own[run]
	})
}
