package batch

import "math"

const (
	day = 24 * 60 * 60
	// maxSpan is the longest time over which a batch is split by day.
	maxSpan = 7 * day
)

// partitionDay returns the column filed: the midnight of the one day that a whole
// batch is stored under, or 0 if each entry goes under the day of its timestamp.
// ClickHouse writes one part for each day in an insert, and a router's table can
// hold timestamps of hundreds of days. So a live batch goes under the day on
// which it was received, and one that spans over a week under its last day.
func partitionDay[E any](id ID, entries []E, second func(*E) uint32) uint32 {
	if !id.Received.IsZero() {
		return Seconds(id.Received) / day * day
	}
	first, last := uint32(math.MaxUint32), uint32(0)
	for i := range entries {
		s := second(&entries[i])
		first, last = min(first, s), max(last, s)
	}
	if last-first <= maxSpan {
		return 0
	}
	return last / day * day
}
