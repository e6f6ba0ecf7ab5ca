package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/queries"
)

// ErrCheckpointSkipped is what [Run.Commit] wraps when a live run has stored or
// spooled everything but its checkpoints, which are too large to spool. The run
// goes on, and the next checkpoint takes the place of the skipped one.
var ErrCheckpointSkipped = errors.New("the checkpoint was skipped")

// commitGrace is how long the insert that commits may outlast its context.
const commitGrace = 2 * time.Second

// Input is a file whose rows a run commits.
type Input struct {
	// ID is unique within the run, and is what the input's rows carry.
	ID uint32 `json:"input"`
	// Hash identifies the content. An input replaces the rows of any earlier one
	// in its data set that has this hash, or one of those in Replaces.
	Hash     string   `json:"hash"`
	Replaces []string `json:"replaces,omitempty"`

	Name   string `json:"name"`
	Source string `json:"source"`
	Format string `json:"format"`
	// Fingerprint identifies the settings and data that the verdicts depend on.
	Fingerprint string `json:"fingerprint"`
	// Head is the start of the decompressed content, Bytes its size and Sum its hash.
	// They show when one file is the beginning of another, such as a cut download.
	Head  []byte `json:"head,omitempty"`
	Bytes int64  `json:"bytes"`
	Sum   string `json:"sum"`

	// First and Last are kept to the second.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`

	Records   int64 `json:"records"`
	Dumped    int64 `json:"dumped"`
	Announced int64 `json:"announced"`
	Withdrawn int64 `json:"withdrawn"`
	Rescored  int64 `json:"rescored"`
	// Damaged counts records that could not be read. Cut says that the file ends early.
	Damaged int64 `json:"damaged"`
	Cut     bool  `json:"cut"`
	// Other counts what was skipped, by family or type.
	Other map[string]int64 `json:"other,omitempty"`

	// Run and Committed are set by the store.
	Run       uint64    `json:"run"`
	Committed time.Time `json:"committed,omitzero"`
	// Lost is set by [Store.Inputs] if the store has lost some of what came from
	// the file. Committing the file again mends that.
	Lost bool `json:"-"`
}

// Commit is what becomes visible at once.
type Commit struct {
	// Inputs are files of which every row has been written. A live run has none.
	Inputs []Input
	// Observations replace their earlier versions.
	Observations []detect.Observation
	Checkpoints  []Checkpoint
}

// manifestRow is a row of manifest.
type manifestRow struct {
	Input
	Dataset string `json:"dataset"`
	Commit  uint32 `json:"commit"`
}

// Commit flushes the run's writers and makes all of c visible, or none of it.
// It may be called many times; each call ends a batch, so a caller with many
// small inputs does better to commit several at once. After an error a run of
// files can commit nothing more.
func (r *Run) Commit(ctx context.Context, c Commit) error {
	if r.live != nil {
		return r.commitLive(ctx, c)
	}
	for _, in := range c.Inputs {
		if in.Hash == "" {
			return fmt.Errorf("input %s has no hash", in.Name)
		}
	}
	return r.fail(r.commitFiles(ctx, c))
}

func (r *Run) commitFiles(ctx context.Context, c Commit) error {
	number := r.commits.Add(1)
	// A short run writes its checkpoint beside its rows. A long one needs their memory for it.
	inTurn := r.batches.Load() > 1
	var writing errgroup.Group
	writing.Go(func() error { return r.writeObservations(ctx, number, c.Observations) })
	writing.Go(func() error { return r.flush(ctx) })
	if inTurn && len(c.Checkpoints) > 0 {
		if err := writing.Wait(); err != nil {
			return err
		}
		r.idle.release()
	}
	saved, err := r.writeCheckpoints(ctx, number, c.Checkpoints)
	if err := cmp.Or(writing.Wait(), err); err != nil {
		return err
	}
	return r.publish(ctx, number, c, saved)
}

func (r *Run) commitLive(ctx context.Context, c Commit) error {
	if len(c.Inputs) > 0 {
		return errors.New("a live run has no inputs to commit")
	}
	if err := r.writeObservations(ctx, 0, c.Observations); err != nil {
		return err
	}
	if len(c.Checkpoints) == 0 {
		return nil
	}
	// Flush first: after a crash, a checkpoint must hold no route whose row was lost.
	if err := r.flush(ctx); err != nil {
		return err
	}
	if err := r.Health().Err; err != nil {
		return fmt.Errorf("%w: %w", ErrCheckpointSkipped, err)
	}
	number := r.commits.Add(1)
	saved, err := r.writeCheckpoints(ctx, number, c.Checkpoints)
	if err == nil {
		err = r.publish(ctx, number, c, saved)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrCheckpointSkipped, err)
	}
	return nil
}

// writeCheckpoints returns each as it will be once the commit is published.
func (r *Run) writeCheckpoints(ctx context.Context, number uint32, checkpoints []Checkpoint) ([]*SavedCheckpoint, error) {
	if err := r.heartbeat(ctx); err != nil {
		return nil, err
	}
	var all []*SavedCheckpoint
	for i, c := range checkpoints {
		saved, err := r.writeCheckpoint(ctx, number, i, c)
		if err != nil {
			return nil, fmt.Errorf("checkpoint of %s: %w", c.Source, err)
		}
		all = append(all, saved)
	}
	return all, nil
}

// publish writes the manifest, once all else of the commit is in the store.
func (r *Run) publish(ctx context.Context, number uint32, c Commit, saved []*SavedCheckpoint) error {
	// The first row has no hash. It records the commit itself, which may have no inputs.
	var rows []manifestRow
	for _, in := range append([]Input{{}}, c.Inputs...) {
		in.Run = r.row.Run
		in.Committed = time.Time{} // ClickHouse fills it in.
		in.First, in.Last = dateTime(in.First), dateTime(in.Last)
		rows = append(rows, manifestRow{in, r.row.Dataset, number})
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// A commit that is cut short stays in doubt, and its run open. So it gets a moment to finish.
	finishing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(commitGrace, cancel) })()
	if err := insertJSON(finishing, r.store, "manifest", r.token(), rows...); err != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.inDoubt = true
		return err
	}
	r.ledger.noteCommit(c.Inputs)
	for i, checkpoint := range c.Checkpoints {
		if checkpoint.Saved != nil {
			checkpoint.Saved(saved[i])
		}
	}
	// Many runs have one commit, and [Run.Close] drops them too.
	if len(c.Checkpoints) > 0 && number > 1 {
		if err := r.store.dropObsoleteCheckpoints(ctx, r.row.Dataset, 0); err != nil && ctx.Err() == nil {
			r.store.cfg.Log.Warn("could not delete old checkpoints", "error", err)
		}
	}
	return nil
}

// Inputs returns the committed inputs of a data set that none has replaced, by
// their first time.
func (s *Store) Inputs(ctx context.Context, dataset string) ([]Input, error) {
	lost, err := s.lostData(ctx)
	if err != nil {
		return nil, err
	}
	damaged := map[[2]uint64]bool{}
	for _, l := range lost {
		for _, f := range l.files {
			damaged[f.key()] = true
		}
	}
	inputs, err := Select[Input](ctx, s, queries.Get("store/inputs"), Params{"dataset": dataset})
	for i := range inputs {
		inputs[i].Lost = damaged[[2]uint64{inputs[i].Run, uint64(inputs[i].ID)}]
	}
	return inputs, err
}
