package alert

import (
	"maps"
	"slices"
	"strings"
)

// Raised returns the event and name of each condition that has had an alert and
// has not cleared, also in an earlier run.
func (t *Tracker) Raised() (raised []Condition) {
	for _, key := range slices.Sorted(maps.Keys(t.state.Conditions)) {
		event, name, _ := strings.Cut(key, " ")
		raised = append(raised, Condition{Event: Event(event), Name: name, Bad: true})
	}
	return raised
}
