package store

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/leakscope/leakscope/queries"
)

// keptCheckpoints is how many checkpoints are kept for each source, both of those
// that were written last and of those that are latest in the data.
const keptCheckpoints = 3

// Checkpoint is the state of one source's analysis, to be saved.
type Checkpoint struct {
	Source string
	// Time is the time in the data that the analysis had reached. It is kept to the second.
	Time time.Time
	// Fingerprint is chosen by the caller, to tell later whether the state can be reused.
	Fingerprint string
	// Save writes the state, of any size. [Run.Commit] calls it once, from the
	// caller's goroutine.
	Save func(io.Writer) error
}

// SavedCheckpoint describes a committed [Checkpoint].
type SavedCheckpoint struct {
	Source      string
	Time        time.Time
	Fingerprint string

	store *Store
	id    string
	parts uint32
}

// Reader returns the bytes that were saved. It needs no closing.
func (c *SavedCheckpoint) Reader(ctx context.Context) io.Reader {
	return c.store.newPartReader(ctx, "store/checkpoint_part", Params{"id": c.id}, c.parts)
}

// Checkpoints lists those of a data set, with the latest in the data first. For each
// source it has the three latest, and the three that were written last.
func (s *Store) Checkpoints(ctx context.Context, dataset string) ([]*SavedCheckpoint, error) {
	type row struct {
		ID, Source, Fingerprint string
		Time                    time.Time
		Parts                   uint32
	}
	var saved []*SavedCheckpoint
	err := Each(ctx, s, queries.Get("store/checkpoints"), Params{"dataset": dataset}, func(r row) error {
		saved = append(saved, &SavedCheckpoint{Source: r.Source, Time: r.Time, Fingerprint: r.Fingerprint, store: s, id: r.ID, parts: r.Parts})
		return nil
	})
	return saved, err
}

func (r *Run) writeCheckpoint(ctx context.Context, commit uint32, index int, c Checkpoint) error {
	id := fmt.Sprintf("%d-%d-%d", r.row.Run, commit, index)
	var row rowBinary
	w := &partWriter{send: func(part uint32, data []byte) error {
		row = row[:0].text(id).text(r.row.Dataset).text(c.Source).uint64(r.row.Run).uint32(commit).
			time(c.Time).text(c.Fingerprint).uint32(part).bytes(data)
		return r.store.insert(ctx, insertion{Table: "checkpoint_parts", Format: "RowBinary", Token: r.token(), Data: row})
	}}
	if err := c.Save(w); err != nil {
		return err
	}
	return w.flush()
}

// dropObsoleteCheckpoints drops all but a few of each source, and those
// that a closed run never committed. finishedRun, unless 0, counts as closed.
func (s *Store) dropObsoleteCheckpoints(ctx context.Context, dataset string, finishedRun uint64) error {
	params := Params{"dataset": dataset, "keep": keptCheckpoints, "finished": finishedRun}
	obsolete, err := Select[struct{ ID string }](ctx, s, queries.Get("store/obsolete_checkpoints"), params)
	if err != nil {
		return err
	}
	for _, checkpoint := range obsolete {
		if err := s.alter(ctx, "store/drop_checkpoint", Params{"id": checkpoint.ID}); err != nil {
			return err
		}
	}
	return nil
}
