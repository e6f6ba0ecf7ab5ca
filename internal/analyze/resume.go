package analyze

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
)

const (
	// overlap is how far the files of one collector may reach into each other,
	// as a table dump does into the updates that begin with it.
	overlap = 5 * time.Minute
	// maxGap is the longest gap that tables are carried across. Files
	// further apart are separate studies.
	maxGap = 366 * 24 * time.Hour
	// slowToLoad is the number of routes from which context data is read beside the checkpoint.
	slowToLoad = 1 << 20
)

// startingPoint is an engine that is still in memory, or a checkpoint. The zero
// value stands for empty tables.
type startingPoint struct {
	clock      time.Time
	engine     *engine.Engine
	checkpoint *store.SavedCheckpoint
}

// startingPoint returns the latest tables that files can go on from. The earliest file is first.
func (j *sourceJob) startingPoint(source string, files []*file) startingPoint {
	if e := j.kept; e != nil && (files[0].start().IsZero() || continues(e.Clock(), files)) {
		return startingPoint{clock: e.Clock(), engine: e}
	}
	for _, c := range j.checkpoints {
		if c.Source == source && c.Fingerprint == j.checkpointKind() && continues(c.Time, files) {
			return startingPoint{clock: c.Time, checkpoint: c}
		}
	}
	return startingPoint{}
}

// continues reports whether files can go on from tables that had reached clock.
// With a checkpoint of 12:15, a file that starts at 12:15 or later can, and so can
// one of 12:10; one of 12:00 cannot.
func continues(clock time.Time, files []*file) bool {
	first := files[0].start()
	if first.Sub(clock) > maxGap || clock.Sub(first) > overlap {
		return false
	}
	// The tables must not hold the routes that are being replaced. Later ones do,
	// and so may those of that very second: a table dump begins and ends in one.
	return !slices.ContainsFunc(covered(files), func(in *store.Input) bool {
		return in.Last.Unix() > 0 && (in.First.Unix() < clock.Unix() || in.Last.Unix() == clock.Unix())
	})
}

// resume returns the engine that a pass begins with. It has yet to be given a sink.
func (j *sourceJob) resume(ctx context.Context, ps *pass) (*engine.Engine, error) {
	switch {
	case ps.from.engine != nil:
		j.kept = nil
		return ps.from.engine, nil
	case ps.from.checkpoint != nil:
		var reading sync.WaitGroup
		defer reading.Wait()
		if j.expectedRoutes() >= slowToLoad {
			reading.Go(func() { j.data.readAhead(ps.from.clock) })
		}
		return j.load(ctx, ps.from.checkpoint)
	default:
		return engine.New(ps.source, j.Settings, engine.Discard{}), nil
	}
}

// keepEngine keeps a pass's engine for the source's next files, unless the pass
// only filled in the past.
func (j *sourceJob) keepEngine(ps *pass, e *engine.Engine) {
	later := func(in *store.Input) bool { return in.Last.After(e.Clock()) }
	if !slices.ContainsFunc(ps.absent, later) && !ps.hasBetterCheckpoint() {
		j.kept = e
	}
}

// forgetDroppedCheckpoints leaves out the checkpoints that commits have dropped
// since the job began.
func (j *sourceJob) forgetDroppedCheckpoints(ctx context.Context) error {
	now, _, err := j.to.contents(ctx)
	j.checkpoints = slices.DeleteFunc(j.checkpoints, func(c *store.SavedCheckpoint) bool {
		return !slices.ContainsFunc(now, func(kept *store.SavedCheckpoint) bool { return *kept == *c })
	})
	return err
}

func (j *sourceJob) load(ctx context.Context, saved *store.SavedCheckpoint) (*engine.Engine, error) {
	e, err := engine.Resume(ctx, j.Settings, engine.Discard{}, saved)
	if err != nil {
		return nil, fmt.Errorf("continuing source %q from %s: %w", saved.Source, saved.Time.Format(time.RFC3339), err)
	}
	j.Log.Info(fmt.Sprintf("continuing source %q from %s", saved.Source, e.Clock().Format(time.DateTime)))
	return e, nil
}

// checkpointKind tells checkpoints that hold a detector's history from the
// others. The words are stored.
func (j *sourceJob) checkpointKind() string {
	if j.Settings.NoDetect {
		return "tables"
	}
	return "tables and detector"
}
