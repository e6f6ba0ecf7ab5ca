package analyze

import (
	"context"
	"fmt"
	"slices"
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
)

// continues reports whether routes that start at first can go on from tables
// that had reached clock. With a checkpoint of 12:15, a file that starts at
// 12:15 or later can, and so can one of 12:10; one of 12:00 cannot.
func (p *plan) continues(clock, first time.Time) bool {
	if first.Sub(clock) > maxGap {
		return false
	}
	if len(p.replaced) == 0 {
		return clock.Sub(first) <= overlap
	}
	// The tables must not hold the routes that are being replaced. Later ones do,
	// and so may those of that very second: a table dump begins and ends in one.
	endsThen := func(in *store.Input) bool { return in.Last.Unix() == clock.Unix() }
	return !clock.After(first) && !slices.ContainsFunc(p.replaced, endsThen)
}

// resume returns the engine that the plan's unread files go on from: one still
// in memory, or the newest checkpoint before them, or an empty one.
func (j *job) resume(ctx context.Context, p *plan) (*engine.Engine, error) {
	first := p.start()
	e := j.engines[p.source]
	delete(j.engines, p.source)
	if e != nil && (first.IsZero() || p.continues(e.Clock(), first)) {
		e.SetSink(j.sink)
		return e, nil
	}
	i := slices.IndexFunc(j.checkpoints, func(c *store.SavedCheckpoint) bool {
		return c.Source == p.source && c.Fingerprint == j.checkpointKind() && p.continues(c.Time, first)
	})
	if i < 0 {
		return engine.New(p.source, j.Settings, j.sink), nil
	}
	return j.load(ctx, j.checkpoints[i])
}

func (j *job) load(ctx context.Context, saved *store.SavedCheckpoint) (*engine.Engine, error) {
	e, err := engine.Load(saved.Source, j.Settings, j.sink, saved.Reader(ctx))
	if err != nil {
		return nil, fmt.Errorf("continuing source %q from %s: %w", saved.Source, saved.Time.Format(time.RFC3339), err)
	}
	j.Log.Info(fmt.Sprintf("continuing source %q from %s", saved.Source, e.Clock().Format(time.DateTime)))
	return e, nil
}

// checkpointKind tells checkpoints that hold a detector's history from the
// others. The words are stored.
func (j *job) checkpointKind() string {
	if j.Settings.NoDetect {
		return "tables"
	}
	return "tables and detector"
}

// toRead returns the unread files, and the stored ones that the user gave and
// that come after the engine's clock. If Tuesday is stored and the user now gives
// Monday and Tuesday, both are read, and Tuesday's rows are replaced. The result
// is then that of one run over both days.
func (j *job) toRead(p *plan, e *engine.Engine) []*file {
	files, again := slices.Clone(p.unread), 0
	for f, stored := range p.stored {
		if j.Stored != Keep && stored.Last.After(e.Clock()) && p.near(stored) {
			files = append(files, f)
			again++
			delete(p.stored, f)
		}
	}
	if again > 0 {
		j.summary.Replaced += again
		j.Log.Info(fmt.Sprintf("reading %d stored files of source %q again, since new ones lie before or among them", again, p.source))
	}
	slices.SortFunc(files, func(a, b *file) int { return a.First.Compare(b.First) })
	return files
}

// near reports whether a stored input belongs to the same study as an unread file.
func (p *plan) near(stored *store.Input) bool {
	return slices.ContainsFunc(p.unread, func(f *file) bool {
		return f.First.Sub(stored.Last) <= maxGap && stored.First.Sub(f.First) <= maxGap
	})
}

// warnOfOverlap points out what is most likely a second collector without a
// name of its own.
func (j *job) warnOfOverlap(p *plan, read *store.Input) {
	if len(p.replaced) > 0 || j.warnedOfOverlap {
		return
	}
	for _, stored := range j.inputs {
		if stored.Source == p.source && stored.Hash != read.Hash && !j.given[stored.Hash] &&
			read.Last.Sub(stored.First) > overlap && stored.Last.Sub(read.First) > overlap {
			j.warnedOfOverlap = true
			j.Log.Warn(fmt.Sprintf("%s covers the same time as %s of source %q; give each collector its own --source",
				read.Name, stored.Name, p.source))
			return
		}
	}
}
