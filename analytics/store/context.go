package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/queries"
)

// ContextKind is a kind of data that routes are validated against. The store
// only compares kinds, so it accepts any, not just those named here.
type ContextKind string

// The kinds of context.
const (
	RPKI          ContextKind = "rpki"
	Relationships ContextKind = "asrel"
	Orgs          ContextKind = "orgs"
	Names         ContextKind = "names"
)

// Context describes one dated version of such data. A data set keeps the versions
// that its runs used, so that a verdict can be explained without the files.
type Context struct {
	Kind ContextKind
	// ID identifies the content. For RPKI data it is the snapshot column.
	ID string
	// Time is the data's date, kept to the second. Undated data has 1970.
	Time time.Time
}

type contextRow struct {
	Context
	Parts uint32
}

func (s *Store) contextRows(ctx context.Context, dataset string) ([]contextRow, error) {
	return Select[contextRow](ctx, s, queries.Get("store/contexts"), Params{"dataset": dataset})
}

// PutContext keeps the bytes that marshal returns, in a versioned format of the
// caller's. It does not call marshal if the data set has them already.
func (s *Store) PutContext(ctx context.Context, dataset string, c Context, marshal func() ([]byte, error)) error {
	kept, err := s.contextRows(ctx, dataset)
	if err != nil {
		return err
	}
	same := func(k contextRow) bool { return k.Kind == c.Kind && k.ID == c.ID && k.Time.Equal(dateTime(c.Time)) }
	if slices.ContainsFunc(kept, same) {
		return nil
	}
	data, err := marshal()
	if err != nil {
		return err
	}
	parts := uint32(max(1, (len(data)+partSize-1)/partSize))
	w := &partWriter{send: func(part uint32, data []byte) error {
		head := rowBinary{}.text(dataset).text(string(c.Kind)).text(c.ID).time(c.Time).uint32(parts).uint32(part)
		return s.insert(ctx, insertion{Table: "context_parts", Format: "RowBinary", Token: rand.Text(), Data: partRow{head, data}})
	}}
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.flush()
}

// Contexts lists what a data set keeps, oldest first.
func (s *Store) Contexts(ctx context.Context, dataset string) ([]Context, error) {
	kept, err := s.contextRows(ctx, dataset)
	contexts := make([]Context, len(kept))
	for i, k := range kept {
		contexts[i] = k.Context
	}
	return contexts, err
}

// ReadContext returns the bytes kept under an ID, or [ErrNotFound].
func (s *Store) ReadContext(ctx context.Context, dataset string, kind ContextKind, id string) ([]byte, error) {
	kept, err := s.contextRows(ctx, dataset)
	if err != nil {
		return nil, err
	}
	for _, k := range slices.Backward(kept) {
		if k.Kind == kind && k.ID == id {
			key := Params{"dataset": dataset, "kind": kind, "id": id, "time": k.Time}
			// Growing step by step would take several times the memory of a large version.
			var content bytes.Buffer
			if k.Parts > 1 {
				content.Grow(int(min(k.Parts, 64))*partSize + bytes.MinRead)
			}
			_, err := content.ReadFrom(s.newPartReader(ctx, "store/context_part", partKeys(key, k.Parts)))
			return content.Bytes(), err
		}
	}
	return nil, fmt.Errorf("%s data %.80q: %w", kind, id, ErrNotFound)
}
