package analyze

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"

	"github.com/zeebo/xxh3"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/file/unpack"
)

// Files with different hashes can hold the same routes: updates.gz and the same
// file decompressed, a cut download and the whole file, or a file before and
// after it grew. Storing both would double rows, so files that begin alike are
// compared by their content.

// relation is what one file is to another.
type relation uint8

const (
	unrelated relation = iota
	// same has the same content, once decompressed.
	same
	// fuller has all the other's routes and more.
	fuller
	// partial has only some of the other's routes.
	partial
)

func beginAlike(a, b []byte) bool {
	return len(a) > 0 && len(b) > 0 && (bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a))
}

// compare says what f is to the other input.
func compare(ctx context.Context, f *file, other *store.Input) (relation, error) {
	if f.hash == other.Hash {
		return same, nil
	}
	if !beginAlike(f.Head, other.Head) {
		return unrelated, nil
	}
	this, err := scan(ctx, f)
	switch {
	case err != nil:
		return unrelated, err
	case this.Bytes == other.Bytes && this.Sum == other.Sum:
		return same, nil
	case damaged(this) && (!damaged(other) || this.Records <= other.Records):
		if this.Bytes <= other.Bytes {
			return partial, nil
		}
	case damaged(other) && this.Records >= other.Records:
		return fuller, nil
	}
	if this.Bytes <= other.Bytes {
		return unrelated, nil
	}
	// f may be the other file after it has grown.
	sum, err := sumOfStart(f.Name, other.Bytes)
	if err != nil || sum != other.Sum {
		return unrelated, err
	}
	return fuller, nil
}

// compareFiles says what f is to g, when neither is stored.
func compareFiles(ctx context.Context, f, g *file) (relation, error) {
	if f.hash == g.hash || !beginAlike(f.Head, g.Head) {
		return compare(ctx, f, &store.Input{Hash: g.hash})
	}
	rel, err := scanAndCompare(ctx, f, g)
	if rel != unrelated || err != nil {
		return rel, err
	}
	// Only the longer of two files can show that the other is its beginning.
	rel, err = scanAndCompare(ctx, g, f)
	if rel != fuller {
		return unrelated, err
	}
	return partial, nil
}

func scanAndCompare(ctx context.Context, f, g *file) (relation, error) {
	other, err := scan(ctx, g)
	if err != nil {
		return unrelated, err
	}
	return compare(ctx, f, other)
}

func damaged(in *store.Input) bool { return in.Damaged > 0 || in.Cut }

// scan reads a file only for its size, checksum and damage.
func scan(ctx context.Context, f *file) (*store.Input, error) {
	inputs, err := ingest.Probe(ctx, []string{f.Name})
	if err != nil {
		return nil, err
	}
	var in store.Input
	m := ingest.Merge(ctx, inputs, ingest.Options{OnDone: func(_ *ingest.Input, s ingest.Stats) { in = f.asInput(s) }})
	defer m.Close()
	for err == nil {
		_, _, err = m.Next()
	}
	if errors.Is(err, io.EOF) {
		err = inputs[0].Err
	}
	return &in, err
}

func (f *file) asInput(s ingest.Stats) store.Input {
	return store.Input{
		Hash: f.hash, Replaces: f.replaces, Name: f.label, Source: f.source, Format: f.Format.String(),
		Head: f.Head, Bytes: s.Bytes, Sum: hex.EncodeToString(s.Sum[:]), First: s.First, Last: s.Last,
		Records: s.Records, Damaged: s.Damaged, Cut: s.Cut, Other: s.Other,
	}
}

// sumOfStart is the Sum that a file would have if it ended after n bytes.
func sumOfStart(name string, n int64) (string, error) {
	r, err := unpack.Open(name)
	if err != nil {
		return "", err
	}
	defer r.Close()
	h := xxh3.New()
	_, err = io.CopyN(h, r, n)
	sum := h.Sum128().Bytes()
	return hex.EncodeToString(sum[:]), err
}
