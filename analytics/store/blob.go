package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"net"
	"slices"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/queries"
)

// partSize is the size of the parts in which checkpoints and contexts are kept,
// so that neither we nor ClickHouse need a whole one in memory.
const partSize = 4 << 20

// ErrNotFound reports that the store has no such context.
var ErrNotFound = errors.New("not in the store")

// partRow is a row in the format RowBinary whose last column is a part, which it does not copy.
type partRow struct {
	head rowBinary
	data []byte
}

func (p partRow) WriteTo(w io.Writer) (int64, error) {
	head := binary.AppendUvarint(slices.Clip(p.head), uint64(len(p.data)))
	return (&net.Buffers{head, p.data}).WriteTo(w)
}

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

// partKeys returns the parameters that name each part of the blob with a key.
func partKeys(key Params, parts uint32) (keys []Params) {
	for part := range parts {
		params := Params{"part": part}
		maps.Copy(params, key)
		keys = append(keys, params)
	}
	return keys
}

// partReader reads some parts in order, and fetches the next while one is being read.
type partReader struct {
	fetch func(key Params, w io.Writer) error
	// keys name the parts that have not been asked for.
	keys   []Params
	unread []byte
	// reading holds unread. ahead is the fetch that is under way, or nil.
	reading *bytes.Buffer
	ahead   chan fetched
	err     error
}

type fetched struct {
	result *bytes.Buffer
	err    error
}

func (s *Store) newPartReader(ctx context.Context, query string, keys []Params) *partReader {
	return &partReader{keys: keys, reading: new(bytes.Buffer), fetch: func(key Params, w io.Writer) error {
		return s.Query(ctx, queries.Get(query), key, "RowBinary", w)
	}}
}

func (r *partReader) Read(b []byte) (n int, err error) {
	for len(r.unread) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.unread, r.err = r.nextPart()
	}
	n = copy(b, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *partReader) nextPart() ([]byte, error) {
	if r.ahead == nil {
		r.fetchInto(new(bytes.Buffer))
	}
	if r.ahead == nil {
		return nil, io.EOF
	}
	next := <-r.ahead
	if next.err != nil {
		return nil, next.err
	}
	if next.result.Len() == 0 {
		return nil, errors.New("it was deleted from the store while it was being read")
	}
	r.fetchInto(r.reading)
	r.reading = next.result
	part, _, err := chdb.CutString(r.reading.Bytes())
	return part, err
}

// fetchInto starts to fetch the next part, if there is one.
func (r *partReader) fetchInto(result *bytes.Buffer) {
	r.ahead = nil
	if len(r.keys) == 0 {
		return
	}
	key, ahead := r.keys[0], make(chan fetched, 1)
	r.keys, r.ahead = r.keys[1:], ahead
	result.Reset()
	go func() { ahead <- fetched{result, r.fetch(key, result)} }()
}
