package analyze

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// finishFiles readies the files that have ended for the next commit.
func (r *reading) finishFiles() error {
	for _, f := range r.ended {
		if f.stats.Cut {
			r.engine.NoteDamage(f.id, true)
		}
		if err := r.engine.EndInput(f.id); err != nil {
			return err
		}
	}
	for _, warning := range r.engine.TakeWarnings() {
		r.Log.Warn(fmt.Sprintf("source %q: %s", r.engine.Source(), warning))
	}
	r.creditRows()
	for _, f := range r.ended {
		if f.started {
			r.open--
		}
		if more := f.damaged - maxDamageMessages; more > 0 {
			r.Log.Warn(fmt.Sprintf("%s: %d more damaged records", f.label, more))
		}
		in := f.asInput(f.stats)
		in.ID = f.id
		in.Dumped, in.Announced = f.events[rib.Dump], f.events[rib.Announce]
		in.Withdrawn, in.Rescored = f.events[rib.Withdraw], f.events[rib.Rescore]
		fingerprint, err := r.fingerprint(&in)
		if err != nil {
			return err
		}
		in.Fingerprint = fingerprint.String()
		if f.part != nil {
			whole := store.File{Role: contextdata.RoleInput, Name: filepath.Base(f.label), SHA256: f.part.whole}
			r.FileLog.Note(store.FileList{Kind: contextdata.RoleInput, ID: f.hash, Files: []store.File{whole}}, nil)
		}
		r.warnOfOverlap(r.pass, &in)
		r.warnOfWithdrawals(&in)
		r.summary.addInput(&in)
		r.count(&r.summary, filesRead, in.Format, in.Name)
		if damaged(&in) {
			r.count(&r.summary, filesDamaged, in.Format, in.Name)
		}
		r.summary.Guessed += f.stats.Guessed
		r.uncommitted = append(r.uncommitted, in)
	}
	r.ended = r.ended[:0]
	return nil
}

// warnOfWithdrawals points out a router that reports no route at all.
func (r *reading) warnOfWithdrawals(in *store.Input) {
	const tooManyForChance = 3
	if in.Format == ingest.BMP.String() && in.Withdrawn >= tooManyForChance && in.Dumped+in.Announced == 0 && r.engine.Routes() == 0 {
		r.Log.Warn(in.Name + ": holds only withdrawals; FRR sends those in place of pre-policy routes unless the neighbour has soft-reconfiguration inbound")
	}
}

// commit makes the finished files visible. No file may be half read.
func (r *reading) commit(ctx context.Context) error {
	if len(r.uncommitted) == 0 {
		return nil
	}
	began := time.Now()
	c := r.newCommit(r.engine, r.uncommitted)
	c.Observations = r.later.toCommit(c.Observations)
	if r.pass.hasBetterCheckpoint() {
		c.Checkpoints = nil
	}
	if err := r.send(ctx, c); err != nil {
		return err
	}
	r.uncommitted = nil
	r.nextCommit = time.Now()
	if r.CommitEvery > 0 {
		r.nextCommit = r.nextCommit.Add(max(r.CommitEvery, 10*time.Since(began)))
	}
	return nil
}

// newCommit has inputs, and the observations and the checkpoint that follow from them.
func (j *sourceJob) newCommit(e *engine.Engine, inputs []store.Input) store.Commit {
	c := store.Commit{Inputs: inputs, Observations: e.Drain()}
	if !e.Clock().IsZero() {
		c.Checkpoints = []store.Checkpoint{e.Checkpoint(j.checkpointKind())}
	}
	return c
}

func (j *sourceJob) send(ctx context.Context, c store.Commit) error {
	j.tell(j.BeforeCommit, c.Observations)
	if err := j.out.commit(ctx, c); err != nil {
		return err
	}
	j.tell(j.AfterCommit, c.Observations)
	return nil
}
