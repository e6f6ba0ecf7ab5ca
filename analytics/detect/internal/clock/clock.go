package clock

import (
	"math"
	"time"
)

// Time is a time in seconds since 1970, and zero stands for never. The history
// keeps two for each prefix, so they are small.
type Time = uint32

// Lengths of time, in seconds.
const (
	Minute = 60
	Hour   = 60 * Minute
	Day    = 24 * Hour

	// WarmUp is how long something must have been known to count as established.
	WarmUp = Hour
)

// FromTime returns the nearest Time that is not zero and to which a day can be added.
func FromTime(t time.Time) Time { return Time(min(max(t.Unix(), 1), math.MaxUint32-Day)) }

// ToTime returns t in UTC.
func ToTime(t Time) time.Time { return time.Unix(int64(t), 0).UTC() }

// Seconds returns the whole seconds of d.
func Seconds(d time.Duration) uint32 { return uint32(d / time.Second) }

// Clock is the time of one detector. The detector sets it, and its parts read it.
type Clock struct {
	Now Time
	// FirstChange is when the data began, or resumed after a gap of over a day.
	FirstChange Time
	// LatestChange is the time of the latest announcement or withdrawal.
	LatestChange Time
}

// Time returns Now in UTC.
func (c *Clock) Time() time.Time { return ToTime(c.Now) }

// Since returns the seconds that have passed since t.
func (c *Clock) Since(t Time) uint32 { return c.Now - t }

// WarmingUp reports whether the data began less than [WarmUp] ago.
func (c *Clock) WarmingUp() bool { return c.Since(c.FirstChange) < WarmUp }
