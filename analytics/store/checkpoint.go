package store

import (
	"context"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"
)

// Checkpoint is the state of one source's analysis, to be saved.
type Checkpoint struct {
	Source string
	// Time is the time in the data that the analysis had reached. It is kept to the second.
	Time time.Time
	// Fingerprint is chosen by the caller, to tell later whether the state can be reused.
	Fingerprint string
	// Save writes the state, of any size. [Run.Commit] calls it, or else SaveChanges,
	// once, from the caller's goroutine.
	Save func(io.Writer) error

	// SaveChanges, if set, writes only what has changed since the checkpoint After.
	// It is passed over for Save if the data set no longer has that one, or if too
	// many changes have followed one another.
	SaveChanges func(io.Writer) error
	After       *SavedCheckpoint
	// Saved, if set, is given the checkpoint once it is committed, as the After of the next.
	Saved func(*SavedCheckpoint)
}

// SavedCheckpoint describes a committed [Checkpoint].
type SavedCheckpoint struct {
	Source      string
	Time        time.Time
	Fingerprint string

	store *Store
	chain chain
}

// Reader returns the bytes that were saved: those of a [Checkpoint.Save], and then
// those of each [Checkpoint.SaveChanges] since. It needs no closing.
func (c *SavedCheckpoint) Reader(ctx context.Context) io.Reader {
	var parts []Params
	for _, l := range c.chain.all() {
		parts = append(parts, partKeys(Params{"id": l.id}, l.parts)...)
	}
	return c.store.newPartReader(ctx, "store/checkpoint_part", parts)
}

// Checkpoints lists those of a data set, with the latest in the data first. For each
// source it has the three latest, and the three that were written last.
func (s *Store) Checkpoints(ctx context.Context, dataset string) ([]*SavedCheckpoint, error) {
	if _, err := s.unsettled(ctx); err != nil { // That drops those that lack a part.
		return nil, err
	}
	rows, err := s.checkpointRows(ctx, dataset, 0)
	var saved []*SavedCheckpoint
	for _, r := range rows.offered() {
		saved = append(saved, &SavedCheckpoint{Source: r.Source, Time: r.Time, Fingerprint: r.Fingerprint, store: s, chain: r.chain})
	}
	return saved, err
}

// continuable reports whether c can be saved as changes.
func (r *Run) continuable(ctx context.Context, c Checkpoint) (bool, error) {
	if c.SaveChanges == nil || c.After == nil || c.After.chain.length == maxChain {
		return false, nil
	}
	return r.store.hasChain(ctx, r.row.Dataset, c.After.chain)
}

func (r *Run) writeCheckpoint(ctx context.Context, commit uint32, index int, c Checkpoint) (*SavedCheckpoint, error) {
	changes, err := r.continuable(ctx, c)
	if err != nil {
		return nil, err
	}
	saved := &SavedCheckpoint{Source: c.Source, Time: dateTime(c.Time), Fingerprint: c.Fingerprint, store: r.store}
	save := c.Save
	if changes {
		save, saved.chain = c.SaveChanges, c.After.chain
	}
	id := saved.chain.nextID(fmt.Sprintf("%d-%d-%d", r.row.Run, commit, index))
	w := &partWriter{send: func(part uint32, data []byte) error {
		head := rowBinary{}.text(id).text(r.row.Dataset).text(c.Source).uint64(r.row.Run).uint32(commit).
			time(c.Time).text(c.Fingerprint).uint32(part)
		return r.store.insert(ctx, insertion{Table: "checkpoint_parts", Format: "RowBinary", Token: r.token(), Data: partRow{head, data}})
	}}
	if err := save(w); err != nil {
		return nil, err
	}
	err = w.flush()
	saved.chain = saved.chain.with(link{id, w.parts})
	return saved, err
}

// dropObsoleteCheckpoints drops all but a few of each source, and those
// that a closed run never committed. finishedRun, unless 0, counts as closed.
func (s *Store) dropObsoleteCheckpoints(ctx context.Context, dataset string, finishedRun uint64) error {
	rows, err := s.checkpointRows(ctx, dataset, finishedRun)
	if err != nil {
		return err
	}
	// The links of a chain go together, and each is mostly a wait for the disk.
	var dropping errgroup.Group
	dropping.SetLimit(maxChain)
	for _, id := range rows.obsolete() {
		dropping.Go(func() error { return s.alter(ctx, "store/drop_checkpoint", Params{"id": id}) })
	}
	return dropping.Wait()
}
