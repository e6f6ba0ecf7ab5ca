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
	"github.com/leakscope/leakscope/rib"
)

// Files with different hashes can hold the same routes: updates.gz and the same
// file decompressed, a cut download and the whole file, or a file before and
// after it grew. Storing both would double rows, so files that begin alike are
// compared by their content. Beginning alike proves nothing: the IPv4 and IPv6
// halves of a table dump begin with the same list of peers.

// relation is what one file is to another.
type relation uint8

const (
	unrelated relation = iota
	// same has the same content, once decompressed.
	same
	// grown has all the other's bytes, and then more.
	grown
	// fuller has all the other's routes, and more routes or less damage.
	fuller
	// partial has no route that the other lacks.
	partial
)

// content is a file or a stored input, as far as comparing needs it.
type content struct {
	*store.Input
	// path is empty for a stored input, whose file may be gone.
	path   string
	routes routeSource
}

func beginAlike(a, b []byte) bool {
	return len(a) > 0 && len(b) > 0 && (bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a))
}

func damaged(in *store.Input) bool { return in.Damaged > 0 || in.Cut }

func routeCount(in *store.Input) int64 { return in.Dumped + in.Announced + in.Withdrawn }

// compareToStored says what f is to a stored input.
func (j *job) compareToStored(ctx context.Context, f *file, stored *store.Input) (relation, error) {
	if f.hash == stored.Hash {
		return same, nil
	}
	if !beginAlike(f.Head, stored.Head) {
		return unrelated, nil
	}
	this, err := f.content(ctx)
	if err != nil {
		return unrelated, err
	}
	return compare(ctx, this, content{Input: stored, routes: storedRoutes(j.store, stored)})
}

// compareFiles says what f is to g.
func compareFiles(ctx context.Context, f, g *file) (relation, error) {
	if f.hash == g.hash {
		return same, nil
	}
	if !beginAlike(f.Head, g.Head) {
		return unrelated, nil
	}
	this, err := f.content(ctx)
	if err != nil {
		return unrelated, err
	}
	other, err := g.content(ctx)
	if err != nil {
		return unrelated, err
	}
	return compare(ctx, this, other)
}

// compare goes by bytes where it can, and else by routes.
func compare(ctx context.Context, this, other content) (relation, error) {
	if this.Bytes == other.Bytes && this.Sum == other.Sum {
		// A download that broke off in the checksum at its end has all the content.
		switch {
		case this.Cut == other.Cut:
			return same, nil
		case this.Cut:
			return partial, nil
		}
		return fuller, nil
	}
	if starts, err := this.startsWith(other); starts || err != nil {
		return grown, err
	}
	if starts, err := other.startsWith(this); starts || err != nil {
		return partial, err
	}
	// A stored input has no bytes to show that this is its beginning.
	mayBeCut := other.path == "" && this.Bytes < other.Bytes
	if damaged(this.Input) || mayBeCut {
		if held, err := other.holdsRoutesOf(ctx, this); err != nil || held && !this.improvesOn(other) {
			return partial, err
		}
	}
	if damaged(other.Input) {
		if held, err := this.holdsRoutesOf(ctx, other); held || err != nil {
			return fuller, err
		}
	}
	return unrelated, nil
}

func (c content) improvesOn(other content) bool {
	return c.Damaged < other.Damaged && routeCount(c.Input) >= routeCount(other.Input)
}

// startsWith reports whether c is longer than other, and begins with all its bytes.
func (c content) startsWith(other content) (bool, error) {
	if c.path == "" || c.Bytes <= other.Bytes {
		return false, nil
	}
	r, err := unpack.Open(c.path)
	if err != nil {
		return false, err
	}
	defer r.Close()
	h := xxh3.New()
	_, err = io.CopyN(h, r, other.Bytes)
	sum := h.Sum128().Bytes()
	return hex.EncodeToString(sum[:]) == other.Sum, err
}

// holdsRoutesOf reports whether c has the routes of other, but for those that
// other's damage has garbled. That may be one for each damaged record. A changed
// byte in a compressed file can garble many, and leaves the length as it was.
func (c content) holdsRoutesOf(ctx context.Context, other content) (bool, error) {
	count := routeCount(other.Input)
	garbled := min(other.Damaged, count/2)
	if damaged(other.Input) && c.Bytes == other.Bytes {
		garbled = count / 2
	}
	if routeCount(c.Input) < count-garbled {
		return false, nil
	}
	found, err := countCommon(ctx, other.routes, c.routes)
	return found >= count-garbled, err
}

// content reads the file for its size, checksum, damage and number of routes, once.
func (f *file) content(ctx context.Context) (content, error) {
	if f.scanned == nil {
		var routes int64
		stats, err := scan(ctx, f.Name, func(u *rib.Update) { routes += int64(len(u.Withdrawn) + len(u.Announced)) })
		if err != nil {
			return content{}, err
		}
		in := f.asInput(stats)
		in.Announced = routes
		f.scanned = &in
	}
	return content{Input: f.scanned, path: f.Name, routes: fileRoutes(f.Name)}, nil
}

// scan passes each update of a file to use.
func scan(ctx context.Context, path string, use func(*rib.Update)) (stats ingest.Stats, err error) {
	inputs, err := ingest.Probe(ctx, []string{path})
	if err != nil {
		return stats, err
	}
	m := ingest.Merge(ctx, inputs, ingest.Options{OnDone: func(_ *ingest.Input, s ingest.Stats) { stats = s }})
	defer m.Close()
	for {
		u, _, err := m.Next()
		if errors.Is(err, io.EOF) {
			return stats, inputs[0].Err
		}
		if err != nil {
			return stats, err
		}
		use(u)
	}
}

func (f *file) asInput(s ingest.Stats) store.Input {
	return store.Input{
		Hash: f.hash, Replaces: f.replaces(), Name: f.label, Source: f.source, Format: f.Format.String(),
		Head: f.Head, Bytes: s.Bytes, Sum: hex.EncodeToString(s.Sum[:]), First: s.First, Last: s.Last,
		Records: s.Records, Damaged: s.Damaged, Cut: s.Cut, Other: s.Other,
	}
}
