package retry

import (
	"context"
	"time"
)

// Backoff gives waits that double from First up to Max: with 1s and 5s, they
// are 1s, 2s, 4s, 5s, 5s and so on. It is for one goroutine at a time.
type Backoff struct {
	First, Max time.Duration

	last time.Duration
}

// Next returns the wait after one more failure.
func (b *Backoff) Next() time.Duration {
	switch {
	case b.last == 0:
		b.last = min(b.First, b.Max)
	case b.last > b.Max/2:
		b.last = b.Max
	default:
		b.last *= 2
	}
	return b.last
}

// Reset starts again from First, as after a success.
func (b *Backoff) Reset() { b.last = 0 }

// Wait sleeps for [Backoff.Next], and returns as [Sleep] does.
func (b *Backoff) Wait(ctx context.Context) error { return Sleep(ctx, b.Next()) }

// Sleep waits for d. If ctx ends first, it returns ctx's error at once.
func Sleep(ctx context.Context, d time.Duration) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
