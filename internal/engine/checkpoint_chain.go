package engine

import (
	"context"
	"io"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/bytecount"
)

// storedChain is what the store has of an engine: a whole checkpoint, and the changes since.
type storedChain struct {
	// last is nil unless the tables and the detector have noted their changes since it was saved.
	last *store.SavedCheckpoint
	size chainSize
}

// chainSize is in bytes.
type chainSize struct{ whole, changes int64 }

// add counts the next piece of a chain.
func (s *chainSize) add(bytes int64) {
	if s.whole == 0 {
		s.whole = bytes
	} else {
		s.changes += bytes
	}
}

// Resume is [Load] from the store, so that the next [Engine.Checkpoint] can be only changes.
func Resume(ctx context.Context, settings Settings, sink Sink, saved *store.SavedCheckpoint) (*Engine, error) {
	e, err := Load(saved.Source, settings, sink, saved.Reader(ctx))
	if err == nil && e.stored.size.whole > 0 { // Else it has version 1.
		e.markSaved(saved)
	}
	return e, err
}

// Checkpoint returns the engine's part of a commit. The engine must not be used until that has ended.
func (e *Engine) Checkpoint(fingerprint string) store.Checkpoint {
	var size chainSize
	measured := func(before chainSize, tables, detector func(io.Writer) error) func(io.Writer) error {
		return func(w io.Writer) error {
			counted := &bytecount.Writer{W: w}
			err := e.save(counted, tables, detector)
			size = before
			size.add(counted.N)
			return err
		}
	}
	c := store.Checkpoint{
		Source: e.source, Time: e.clock, Fingerprint: fingerprint,
		Save: measured(chainSize{}, e.tables.Save, e.detector.Save),
		Saved: func(saved *store.SavedCheckpoint) {
			e.stored.size = size
			e.markSaved(saved)
		},
	}
	if e.changesPay() {
		c.After, c.SaveChanges = e.stored.last, measured(e.stored.size, e.tables.SaveChanges, e.detector.SaveChanges)
	}
	return c
}

// changesPay weighs a cheap save against what it adds to each later load. A changed
// route costs several times as much to load as one of a whole table.
func (e *Engine) changesPay() bool {
	const routesShare, bytesShare = 8, 4
	s := e.stored
	return s.last != nil && e.tables.Changed() <= e.tables.Total()/routesShare && s.size.changes <= s.size.whole/bytesShare
}

func (e *Engine) markSaved(saved *store.SavedCheckpoint) {
	e.stored.last = saved
	e.tables.MarkSaved()
	e.detector.MarkSaved()
}
