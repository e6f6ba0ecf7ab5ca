package analyze

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// Refresh judges the routes that [Options.Source] holds by the present options,
// without waiting for another file. The rescore rows have the time of its last
// route, since its next file goes on from there. They are committed as an input
// of the format "rescore", with a checkpoint, so that they too are stored once.
func (a *Analyzer) Refresh(ctx context.Context) (*Summary, error) {
	j := a.newJob(ctx)
	return &j.summary, j.finish(ctx, j.refresh(ctx, cmp.Or(a.Source, DefaultSource)))
}

func (j *job) refresh(ctx context.Context, source string) error {
	e, err := j.latest(ctx, source)
	if e == nil || err != nil {
		return err
	}
	c, _, err := j.library.at(e.Clock())
	if err != nil {
		return err
	}
	// As when a file is read, having no RPKI data leaves held verdicts as they are.
	if c.RPKI != nil {
		j.lastID++
		e.AdoptVerify(j.Verify)
		e.SetSink(lazySink{ctx, j})
		e.SetInput(j.lastID)
		if err := e.SetContext(e.Clock(), c); err != nil {
			return err
		}
	}
	if j.run != nil {
		if err := j.commitRescore(ctx, e, c); err != nil {
			return err
		}
	}
	j.engines[source] = e
	return nil
}

// latest takes the source's engine from memory or from its newest checkpoint.
// It returns nil if there is neither.
func (j *job) latest(ctx context.Context, source string) (*engine.Engine, error) {
	if e := j.engines[source]; e != nil {
		delete(j.engines, source)
		return e, nil
	}
	checkpoints, err := j.store.Checkpoints(ctx, j.Dataset)
	i := slices.IndexFunc(checkpoints, func(c *store.SavedCheckpoint) bool { return c.Source == source && c.Fingerprint == j.stateKind() })
	if i < 0 || err != nil {
		return nil, err
	}
	return j.load(ctx, checkpoints[i])
}

func (j *job) commitRescore(ctx context.Context, e *engine.Engine, c engine.Context) error {
	j.summary.Tally = e.TakeTally()
	in := store.Input{
		ID: j.lastID, Hash: fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, "rescore ", j.run.ID()))),
		Name: "RPKI snapshot " + c.RPKI.ID(), Source: e.Config().Source, Format: "rescore",
		First: e.Clock(), Last: e.Clock(), Rescored: j.summary.Events[rib.Rescore],
	}
	judged, err := j.fingerprint(&in)
	if err != nil {
		return err
	}
	in.Fingerprint = judged.String()
	return j.publish(ctx, e, []store.Input{in})
}

// lazySink begins a run at its first row. Most changes to the RPKI touch no
// route of a small table, and should leave no trace in the store.
type lazySink struct {
	ctx context.Context
	job *job
}

func (s lazySink) Rows(rows *store.Rows) error {
	if err := s.job.begin(s.ctx); err != nil {
		return err
	}
	return s.job.writer.Rows(rows)
}

func (s lazySink) PeerEvent(e store.PeerEvent) error {
	if err := s.job.begin(s.ctx); err != nil {
		return err
	}
	return s.job.writer.PeerEvent(e)
}
