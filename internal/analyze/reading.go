package analyze

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// maxDamageMessages is how many faults of one file are named.
const maxDamageMessages = 10

// reading is one pass over the files of one source.
type reading struct {
	*job
	plan   *plan
	engine *engine.Engine
	// until is when the context next changes; hasData is false while the engine
	// has none.
	until   time.Time
	hasData bool

	files   map[*ingest.Input]*progress
	current *progress
	// open counts the files that have given updates and not ended.
	open  int
	ended []*progress

	uncommitted []store.Input
	nextCommit  time.Time
}

// progress is how far one file has come.
type progress struct {
	*file
	id      uint32
	started bool
	events  [rib.Rescore + 1]int64
	faults  int
	stats   ingest.Stats
}

func (j *job) readSource(ctx context.Context, p *plan) error {
	e, err := j.resume(ctx, p)
	if err != nil {
		return err
	}
	files := j.toRead(p, e)
	j.total += size(files) - size(p.fresh)
	r := &reading{job: j, plan: p, engine: e, files: map[*ingest.Input]*progress{}, nextCommit: time.Now().Add(j.CommitEvery)}
	var inputs []*ingest.Input
	for _, f := range files {
		j.lastID++
		r.files[f.Input], inputs = &progress{file: f, id: j.lastID}, append(inputs, f.Input)
	}
	m := ingest.Merge(ctx, inputs, ingest.Options{OnDamage: r.onDamage, OnDone: r.onDone, OnProgress: r.onProgress})
	defer m.Close()
	if err := r.read(ctx, m); err != nil {
		return err
	}
	j.done += size(files)
	j.engines[p.source] = r.engine
	return nil
}

func (r *reading) read(ctx context.Context, m *ingest.Merger) error {
	for {
		u, in, err := m.Next()
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return err
		}
		if len(r.ended) > 0 {
			if err := r.finishFiles(); err != nil {
				return err
			}
			if !last && r.open == 0 && time.Now().After(r.nextCommit) {
				if err := r.commit(ctx); err != nil {
					return err
				}
			}
		}
		if last {
			r.summary.Peers += len(r.engine.Peers())
			return r.commit(ctx)
		}
		if r.current == nil || r.current.Input != in {
			if err := r.turnTo(ctx, r.files[in], u.Clock()); err != nil {
				return err
			}
		}
		if !r.hasData || !r.until.IsZero() && !u.Clock().Before(r.until) {
			if err := r.updateData(ctx, u.Clock()); err != nil {
				return err
			}
		}
		if err := r.engine.Apply(u); err != nil {
			return err
		}
	}
}

// settle credits the current file with the rows written since the last call.
func (r *reading) settle() {
	tally := r.engine.TakeTally()
	r.summary.Add(tally)
	if r.current != nil {
		for event, n := range tally.Events {
			r.current.events[event] += n
		}
	}
}

func (r *reading) turnTo(ctx context.Context, f *progress, now time.Time) error {
	r.settle()
	if !f.started {
		if r.open == 0 && !r.engine.Clock().IsZero() && now.Sub(r.engine.Clock()) > maxSilence {
			if err := r.commit(ctx); err != nil {
				return err
			}
			r.summary.Peers += len(r.engine.Peers())
			r.engine, r.hasData = engine.New(r.engine.Source(), r.Settings, r.writer), false
		}
		f.started = true
		r.open++
	}
	r.current = f
	r.engine.SetInput(f.id)
	return nil
}

// updateData takes the engine through every change of context data up to now.
func (r *reading) updateData(ctx context.Context, now time.Time) error {
	if !r.hasData {
		if err := r.setFirstData(ctx, now); err != nil {
			return err
		}
	}
	for !r.until.IsZero() && !now.Before(r.until) {
		changed := r.until
		data, until, err := r.data.at(ctx, changed)
		if err != nil {
			return err
		}
		r.until = until
		if err := r.engine.SetData(changed, data); err != nil {
			return err
		}
	}
	return nil
}

// setFirstData gives an engine the data of the moment at which it stopped, so
// that its held routes are rescored just as if it had run on.
func (r *reading) setFirstData(ctx context.Context, now time.Time) error {
	t := r.engine.Clock()
	if r.engine.Routes() == 0 {
		t = now
	}
	data, until, err := r.data.at(ctx, t)
	if err != nil {
		return err
	}
	r.hasData, r.until = true, until
	// Rescore rows take the date of the RPKI data, if that is between the last
	// route and this one.
	dated := contextdata.RPKI.In(data).Time()
	if dated.After(now) {
		t = now
	} else if dated.After(t) {
		t = dated
	}
	return r.rescore(r.engine, t, data)
}

func (r *reading) onProgress(bytes int64) {
	if r.OnProgress != nil {
		r.OnProgress(r.done+bytes, r.total)
	}
}

func (r *reading) onDamage(in *ingest.Input, err error) {
	r.settle()
	f := r.files[in]
	if damage, ok := errors.AsType[*bgp.Damage](err); ok && damage.Cut {
		routes := f.events[rib.Dump] + f.events[rib.Announce] + f.events[rib.Withdraw]
		r.Log.Warn(fmt.Sprintf("%s: %v; %s before it will be stored", f.label, err, human.Count(routes, "route")))
	} else if f.faults++; f.faults <= maxDamageMessages {
		r.Log.Warn(fmt.Sprintf("%s: %v", f.label, err))
	}
}

func (r *reading) onDone(in *ingest.Input, stats ingest.Stats) {
	f := r.files[in]
	f.stats, r.ended = stats, append(r.ended, f)
}
