package notify

import (
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// The wait after a failed attempt doubles from firstBackoff up to maxBackoff.
const (
	firstBackoff = time.Second
	maxBackoff   = 5 * time.Minute
	// maxWatchedBackoff takes the place of maxBackoff for an alert about the watch list.
	maxWatchedBackoff = 30 * time.Second
	// maxRetryAfter bounds the pause that a destination may ask for.
	maxRetryAfter = 15 * time.Minute
)

// backoff says when the next attempt is due by the outbox's clock. The zero
// value is due at once.
type backoff struct {
	waits retry.Backoff
	next  time.Time
}

func (b *backoff) due(now time.Time) bool { return reached(now, b.next, maxBackoff) }

// reached reports whether a time has come that was set at most longest ahead.
func reached(now, then time.Time, longest time.Duration) bool {
	clockWentBack := then.Sub(now) > longest
	return !now.Before(then) || clockWentBack
}

// fail puts off the next attempt, and returns when it is due.
func (b *backoff) fail(now time.Time, p Priority) time.Time {
	b.waits.First, b.waits.Max = firstBackoff, maxBackoff
	if p > Ordinary {
		b.waits.Max = maxWatchedBackoff
	}
	b.next = now.Add(b.waits.Next())
	return b.next
}
