package validate

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/rpki/object"
)

// A period is when a manifest is current.
type period struct{ from, until time.Time }

func (w *walker) recordPeriod(m *object.Manifest) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.periods = append(w.periods, period{m.ThisUpdate, m.NextUpdate})
}

// betterTime returns the earliest time at which the most manifests are current,
// if that is over margin more than at the time that was used. Else it returns zero.
func betterTime(periods []period, used time.Time, margin int) (best time.Time) {
	var starts, ends []time.Time
	current := 0
	for _, p := range periods {
		starts, ends = append(starts, p.from), append(ends, p.until)
		if !used.Before(p.from) && !used.After(p.until) {
			current++
		}
	}
	slices.SortFunc(starts, time.Time.Compare)
	slices.SortFunc(ends, time.Time.Compare)
	most := current + margin
	ended := 0
	for i, t := range starts {
		for ends[ended].Before(t) {
			ended++
		}
		if n := i + 1 - ended; n > most {
			most, best = n, t
		}
	}
	return best
}
