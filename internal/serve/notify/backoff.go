package notify

import (
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// The wait after a failed attempt doubles from firstBackoff up to maxBackoff.
const (
	firstBackoff = time.Second
	maxBackoff   = 5 * time.Minute
)

// backoff says when the next attempt is due by the outbox's clock. The zero
// value is due at once.
type backoff struct {
	waits retry.Backoff
	next  time.Time
}

func (b *backoff) due(now time.Time) bool {
	clockWentBack := b.next.Sub(now) > maxBackoff
	return !now.Before(b.next) || clockWentBack
}

// fail puts off the next attempt, and returns when it is due.
func (b *backoff) fail(now time.Time) time.Time {
	b.waits.First, b.waits.Max = firstBackoff, maxBackoff
	b.next = now.Add(b.waits.Next())
	return b.next
}
