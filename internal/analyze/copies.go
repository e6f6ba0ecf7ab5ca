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

// Files with different hashes can hold the same routes: one is packed
// otherwise, or is a cut download, or has since grown. Storing both would
// double rows, so files that begin alike are compared by their content.

// kinship is what one file is to another.
type kinship uint8

const (
	unrelated kinship = iota
	same
	better
	worse
)

func beginAlike(a, b []byte) bool {
	return len(a) > 0 && len(b) > 0 && (bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a))
}

// compare says what f is to the other input.
func compare(ctx context.Context, f *file, other *store.Input) (kinship, error) {
	if f.hash == other.Hash {
		return same, nil
	}
	if !beginAlike(f.Head, other.Head) {
		return unrelated, nil
	}
	this, err := survey(ctx, f)
	switch {
	case err != nil:
		return unrelated, err
	case this.Bytes == other.Bytes && this.Sum == other.Sum:
		return same, nil
	case damaged(this) && (!damaged(other) || this.Records <= other.Records):
		if this.Bytes <= other.Bytes {
			return worse, nil
		}
	case damaged(other) && this.Records >= other.Records:
		return better, nil
	}
	if this.Bytes > other.Bytes {
		if sum, err := sumOfStart(f.Name, other.Bytes); err != nil || sum == other.Sum {
			return better, err
		}
	}
	return unrelated, nil
}

func damaged(in *store.Input) bool { return in.Damaged > 0 || in.Cut }

// survey reads a file only to describe it.
func survey(ctx context.Context, f *file) (*store.Input, error) {
	inputs, err := ingest.Probe(ctx, []string{f.Name})
	if err != nil {
		return nil, err
	}
	var in store.Input
	m := ingest.Merge(ctx, inputs, ingest.Options{OnDone: func(_ *ingest.Input, s ingest.Stats) { in = f.describe(s) }})
	defer m.Close()
	for err == nil {
		_, _, err = m.Next()
	}
	if errors.Is(err, io.EOF) {
		err = inputs[0].Err
	}
	return &in, err
}

func (f *file) describe(s ingest.Stats) store.Input {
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
