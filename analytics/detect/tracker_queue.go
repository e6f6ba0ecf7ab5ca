package detect

import (
	"cmp"
	"slices"
	"strings"
)

// drainQueue has the observations that have changed since they were last drained.
type drainQueue struct{ waiting []*openObservation }

func (q *drainQueue) add(o *openObservation) {
	if !o.queued {
		o.queued = true
		q.waiting = append(q.waiting, o)
	}
}

// drain removes the observations that are due, and returns snapshots of them in order of start.
func (q *drainQueue) drain(due func(*openObservation) bool) []Observation {
	count := 0
	for _, o := range q.waiting {
		if due(o) {
			count++
		}
	}
	drained := make([]Observation, 0, count)
	for _, o := range q.waiting {
		if due(o) {
			drained = append(drained, o.snapshot())
			o.queued = false
		}
	}
	q.waiting = slices.DeleteFunc(q.waiting, func(o *openObservation) bool { return !o.queued })
	slices.SortFunc(drained, func(a, b Observation) int {
		return cmp.Or(a.Start.Compare(b.Start), strings.Compare(a.Key, b.Key))
	})
	return drained
}
