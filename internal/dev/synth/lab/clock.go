package lab

import (
	"sync/atomic"
	"time"
)

// Clock runs with the real one and can be made to jump. The zero value shows
// the real time, and it is safe for concurrent use.
type Clock struct{ offset atomic.Int64 }

// Now has no monotonic reading, so that differences see the jumps.
func (c *Clock) Now() time.Time { return time.Now().Round(0).Add(time.Duration(c.offset.Load())) }

// Jump moves the clock, backwards if d is negative.
func (c *Clock) Jump(d time.Duration) { c.offset.Add(int64(d)) }
