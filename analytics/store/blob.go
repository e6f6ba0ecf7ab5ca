package store

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/queries"
)

// partSize is the size of the parts in which checkpoints and contexts are kept,
// so that neither we nor ClickHouse need a whole one in memory.
const partSize = 8 << 20

// ErrNotFound reports that the store has no such context.
var ErrNotFound = errors.New("not in the store")

// partWriter cuts a stream into parts.
type partWriter struct {
	send  func(part uint32, data []byte) error
	data  []byte
	parts uint32
}

func (w *partWriter) Write(b []byte) (int, error) {
	for rest := b; len(rest) > 0; {
		if len(w.data) == partSize {
			if err := w.flush(); err != nil {
				return len(b) - len(rest), err
			}
		}
		n := min(len(rest), partSize-len(w.data))
		if len(w.data)+n > partSize/16 {
			// Growing by append would copy a part five times over.
			w.data = slices.Grow(w.data, partSize-len(w.data))
		}
		w.data = append(w.data, rest[:n]...)
		rest = rest[n:]
	}
	return len(b), nil
}

// flush sends what is left, which for an empty stream is one empty part.
func (w *partWriter) flush() error {
	err := w.send(w.parts, w.data)
	w.data = w.data[:0]
	w.parts++
	return err
}

// partReader fetches the parts of a blob one at a time.
type partReader struct {
	fetch       func(part uint32, w io.Writer) error
	next, parts uint32
	result      bytes.Buffer
	unread      []byte
}

func (s *Store) newPartReader(ctx context.Context, query string, key Params, parts uint32) *partReader {
	return &partReader{parts: parts, fetch: func(part uint32, w io.Writer) error {
		params := Params{"part": part}
		maps.Copy(params, key)
		return s.Query(ctx, queries.Get(query), params, "RowBinary", w)
	}}
}

func (r *partReader) Read(b []byte) (n int, err error) {
	for len(r.unread) == 0 {
		if r.next == r.parts {
			return 0, io.EOF
		}
		r.result.Reset()
		if err := r.fetch(r.next, &r.result); err != nil {
			return 0, err
		}
		if r.result.Len() == 0 {
			return 0, errors.New("it was deleted from the store while it was being read")
		}
		r.unread, _, err = chdb.CutString(r.result.Bytes())
		if err != nil {
			return 0, err
		}
		r.next++
	}
	n = copy(b, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}
