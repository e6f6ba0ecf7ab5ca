package analyze

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// Rescore judges the routes that [Options.Source] holds by the present options,
// without waiting for another file. The rescore rows have the time of its last
// route, since its next file goes on from there. They are committed as an input
// of the format "rescore", with a checkpoint, so that they too are stored once.
func (a *Analyzer) Rescore(ctx context.Context) (*Summary, error) {
	to := newDataset(a.store, &a.Options)
	out := &datasetRun{dataset: to}
	j := a.newCall(to).newJob(a.Source).newSourceJob(&plan{source: cmp.Or(a.Source, DefaultSource)})
	j.out = out
	j.takeOver()
	defer j.handBack()
	err := j.rescoreSource(ctx, out, j.plan.source)
	return &j.summary, cmp.Or(err, out.close(ctx), to.close(ctx))
}

func (j *sourceJob) rescoreSource(ctx context.Context, to *datasetRun, source string) error {
	j.sink = lazySink{ctx, to}
	e, err := j.takeEngine(ctx, source)
	if e == nil || err != nil {
		return err
	}
	data, _, err := j.data.at(ctx, source, e.Clock())
	if err != nil {
		return err
	}
	j.lastInputID++
	e.SetSink(j.sink)
	e.SetInput(j.lastInputID)
	if err := j.rescore(e, e.Clock(), data); err != nil {
		return err
	}
	if to.run != nil {
		if err := j.commitRescore(ctx, to.run, e, data); err != nil {
			return err
		}
	}
	j.kept = e
	return nil
}

// rescore brings an engine that has been idle up to the job's settings and to
// data, and judges its held routes again as of time t.
func (c *call) rescore(e *engine.Engine, t time.Time, data contextdata.Set) error {
	if err := e.SetSettings(c.Settings); err != nil {
		return err
	}
	if contextdata.RPKI.In(data) == nil {
		// Giving no RPKI data today says nothing about yesterday's verdicts.
		e.SetDataKeepingVerdicts(data)
		return e.ApplyWatchList(t)
	}
	return e.SetData(t, data)
}

// takeEngine takes the source's engine from memory or from its newest checkpoint.
// It returns nil if there is neither.
func (j *sourceJob) takeEngine(ctx context.Context, source string) (*engine.Engine, error) {
	if e := j.kept; e != nil {
		j.kept = nil
		return e, nil
	}
	checkpoints, err := j.store.Checkpoints(ctx, j.Dataset)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(checkpoints, func(c *store.SavedCheckpoint) bool { return c.Source == source && c.Fingerprint == j.checkpointKind() })
	if i < 0 {
		return nil, nil
	}
	return j.load(ctx, checkpoints[i])
}

func (j *sourceJob) commitRescore(ctx context.Context, run *store.Run, e *engine.Engine, data contextdata.Set) error {
	j.summary.Tally = e.TakeTally()
	cause := "watch list"
	if snapshot := data.ID(contextdata.RPKI.Kind); snapshot != "" {
		cause = "RPKI snapshot " + snapshot
	}
	in := store.Input{
		ID: j.lastInputID, Hash: fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, "rescore ", run.ID()))),
		Name: cause, Source: e.Source(), Format: "rescore",
		First: e.Clock(), Last: e.Clock(), Rescored: j.summary.Events[rib.Rescore],
	}
	fingerprint, err := j.fingerprint(&in)
	if err != nil {
		return err
	}
	in.Fingerprint = fingerprint.String()
	return j.send(ctx, j.newCommit(e, []store.Input{in}))
}

// lazySink begins a run at its first row. Most changes to the RPKI touch no
// route of a small table, and should leave no trace in the store.
type lazySink struct {
	ctx context.Context
	to  output
}

func (s lazySink) Rows(rows *store.Rows) error {
	sink, err := s.to.sink(s.ctx)
	if err != nil {
		return err
	}
	return sink.Rows(rows)
}

func (s lazySink) PeerEvent(e store.PeerEvent) error {
	sink, err := s.to.sink(s.ctx)
	if err != nil {
		return err
	}
	return sink.PeerEvent(e)
}
