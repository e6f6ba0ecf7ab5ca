package chdb

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
)

// Data is the content of an insert. It writes all of itself at each call, so that
// the insert can be repeated.
type Data = io.WriterTo

// Bytes is [Data] that is already encoded.
type Bytes []byte

// WriteTo implements [Data].
func (b Bytes) WriteTo(w io.Writer) (int64, error) {
	n, err := w.Write(b)
	return int64(n), err
}

// Insert runs an INSERT statement, which has no FORMAT clause, on data.
func (e *Engine) Insert(ctx context.Context, s Statement, data Data) error {
	return e.session(ctx, s, func(c connHandle) error {
		defer e.inventory.changed.Store(true)
		e.reserveLogRoom()
		h := e.lib.insert(c, s.SQL, s.Format)
		if h == 0 {
			return &Error{"the engine did not start the insert"}
		}
		defer e.lib.destroyInsert(h)
		_, err := data.WriteTo(insertWriter{e.lib, h})
		if message := e.lib.insertError(h); message != "" || err != nil {
			e.lib.insertCancel(h)
			return &Error{cmp.Or(message, errNotTaken.Error())}
		}
		return cmp.Or(e.lib.consume(e.lib.insertDone(h), nil), e.checkWrites())
	})
}

var errNotTaken = errors.New("the engine did not take all of the insert")

// insertWriter feeds an insert that is under way.
type insertWriter struct {
	lib    *library
	handle insertHandle
}

func (w insertWriter) Write(b []byte) (n int, _ error) {
	// The library copies each chunk, and waits while it has enough queued.
	const chunkSize = 1 << 20
	for chunk := range slices.Chunk(b, chunkSize) {
		if w.lib.insertError(w.handle) != "" || w.lib.insertAppend(w.handle, &chunk[0], uint(len(chunk))) != 0 {
			return n, errNotTaken
		}
		n += len(chunk)
	}
	return n, nil
}
