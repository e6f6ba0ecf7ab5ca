package serve

import (
	"context"
	"encoding"
	"errors"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
)

const (
	// maxUncopied bounds the versions of data that wait for an absent store.
	maxUncopied = 64
	copyRetry   = 5 * time.Second
	// lastCopy is how long stopping waits for the store to take what is left.
	lastCopy = 5 * time.Second
)

// contextCopy is one version of RPKI or AS data on its way to the store.
type contextCopy struct {
	store.Context
	content []byte
}

type versioned interface {
	comparable
	encoding.BinaryMarshaler
	ID() string
	Time() time.Time
}

func queueCopy[T versioned](c *data, kind store.ContextKind, v, previous T) {
	var none T
	if v == none || previous != none && previous.ID() == v.ID() {
		return
	}
	content, err := v.MarshalBinary()
	if err == nil {
		select {
		case c.uncopied <- contextCopy{store.Context{Kind: kind, ID: v.ID(), Time: v.Time()}, content}:
			return
		default:
			err = errors.New("the store has been away too long")
		}
	}
	c.daemon.Log.Warn("cannot keep a copy of the data that routes are judged with", "kind", kind, "id", v.ID(), "error", err)
}

// keepCopies stores each version, trying until the store takes it or ctx ends.
func (c *data) keepCopies(ctx context.Context) {
	d := c.daemon
	putting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastCopy, cancel) })()
	for ctx.Err() == nil || len(c.uncopied) > 0 {
		select {
		case <-ctx.Done():
		case next := <-c.uncopied:
			for d.store.PutContext(putting, d.dataset, next.Context, func() ([]byte, error) { return next.content, nil }) != nil {
				select {
				case <-ctx.Done():
					return
				case <-time.After(copyRetry):
				}
			}
		}
	}
}
