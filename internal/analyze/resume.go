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
	// maxSilence is the longest gap that tables are carried across. Files
	// further apart are separate studies.
	maxSilence = 366 * 24 * time.Hour
)

// continues reports whether routes that start at first can go on from a state
// that had reached clock.
func (p *plan) continues(clock, first time.Time) bool {
	if len(p.replaced) > 0 {
		// A later state may hold the routes that are being replaced. So may one of
		// that very second, if a file begins and ends in it, as a table dump does.
		held := slices.ContainsFunc(p.replaced, func(in *store.Input) bool { return in.Last.Unix() == clock.Unix() })
		return !held && !clock.After(first) && first.Sub(clock) <= maxSilence
	}
	return clock.Sub(first) <= overlap && first.Sub(clock) <= maxSilence
}

// resume returns the engine that the plan's fresh files go on from: one still
// in memory, or the newest checkpoint before them, or an empty one.
func (j *job) resume(ctx context.Context, p *plan) (*engine.Engine, error) {
	first := p.start()
	e := j.engines[p.source]
	delete(j.engines, p.source)
	if e != nil && (first.IsZero() || p.continues(e.Clock(), first)) {
		e.SetSink(j.writer)
		return e, nil
	}
	i := slices.IndexFunc(j.checkpoints, func(c *store.SavedCheckpoint) bool {
		return c.Source == p.source && c.Fingerprint == j.stateKind() && p.continues(c.Time, first)
	})
	if i < 0 {
		return engine.New(p.source, j.Settings, j.writer), nil
	}
	return j.load(ctx, j.checkpoints[i])
}

func (j *job) load(ctx context.Context, saved *store.SavedCheckpoint) (*engine.Engine, error) {
	e, err := engine.Load(saved.Source, j.Settings, j.writer, saved.Reader(ctx))
	if err != nil {
		return nil, fmt.Errorf("continuing source %q from %s: %w", saved.Source, saved.Time.Format(time.RFC3339), err)
	}
	j.Log.Info(fmt.Sprintf("continuing source %q from %s", saved.Source, e.Clock().Format(time.DateTime)))
	return e, nil
}

// stateKind tells checkpoints that hold a detector's history from the others.
func (j *job) stateKind() string {
	if j.Settings.NoDetect {
		return "tables"
	}
	return "tables and detector"
}

// toRead returns the fresh files, and the stored ones that the engine has not
// seen and that the user gave. Reading those again, in place of their rows,
// makes the result that of one run over all the files.
func (j *job) toRead(p *plan, e *engine.Engine) []*file {
	files, again := slices.Clone(p.fresh), 0
	for f, stored := range p.stored {
		if j.Stored != Keep && stored.Last.After(e.Clock()) && p.near(stored) {
			files, again = append(files, f), again+1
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

// near reports whether a stored input belongs to the same study as a fresh file.
func (p *plan) near(stored *store.Input) bool {
	return slices.ContainsFunc(p.fresh, func(f *file) bool {
		return f.First.Sub(stored.Last) <= maxSilence && stored.First.Sub(f.First) <= maxSilence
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
