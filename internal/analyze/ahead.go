package analyze

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/engine"
)

// Position says how far a source's files have been read, without asking the
// store. It is saved by gob.
type Position struct {
	Clock time.Time
	// Recent has, by hash, the first time of each file that was read and whose age
	// alone does not show that.
	Recent map[string]time.Time
}

func (p *Position) passed(f *file) bool {
	_, read := p.Recent[f.hash]
	return read || p.tooOld(f.First)
}

func (p *Position) tooOld(first time.Time) bool { return p.Clock.Sub(first) > overlap }

// After returns the position once files have brought the tables to a clock.
func (p Position) After(files *Files, clock time.Time) Position {
	next := Position{Clock: clock, Recent: map[string]time.Time{}}
	maps.Copy(next.Recent, p.Recent)
	for _, f := range files.usable {
		next.Recent[f.hash] = f.First
	}
	maps.DeleteFunc(next.Recent, func(_ string, first time.Time) bool { return next.tooOld(first) })
	return next
}

// Ahead judges the files of [Options.Source] while they cannot be stored. The
// results go to [Options.AfterCommit]. It is for one goroutine at a time, and must
// be discarded after an error.
type Ahead struct {
	*Analyzer
	Position Position
}

// NewAhead goes on from an engine that has reached a position. With a nil engine
// it starts from empty tables.
func NewAhead(e *engine.Engine, at Position) *Ahead {
	a := &Ahead{Analyzer: NewAnalyzer(nil, Options{}), Position: at}
	if e != nil {
		a.engines[e.Source()] = e
	}
	return a
}

// Analyze judges those of the files that come after the position.
func (a *Ahead) Analyze(ctx context.Context, files *Files) (*Summary, error) {
	later := &Files{usable: slices.DeleteFunc(slices.Clone(files.usable), a.Position.passed)}
	summary, err := a.newCall(nowhere{}).analyze(ctx, later)
	if e := a.engines[a.Source]; e != nil {
		a.Position = a.Position.After(later, e.Clock())
	}
	return summary, err
}

// Rescore judges the held routes by the present options.
func (a *Ahead) Rescore(ctx context.Context) error {
	e, c := a.engines[a.Source], a.newCall(nowhere{})
	if e == nil {
		return nil
	}
	data, _, err := c.data.at(ctx, a.Source, e.Clock())
	if err != nil {
		return err
	}
	e.SetSink(engine.Discard{})
	if err := c.rescore(e, e.Clock(), data); err != nil {
		return err
	}
	a.AfterCommit(e.Drain())
	return nil
}
