package inject

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// Grade says how well an event was detected.
type Grade struct {
	Event
	// Found is set if an incident of its kind with one of its prefixes began
	// when it did. An older incident that it was merged into does not count.
	Found bool
	// Incidents counts those that also name its suspect. The rest describes the
	// best of them.
	Incidents  int
	RightClass bool
	Severity   detect.Severity
	// Rank is its place among the incidents of its kind, not counting those of
	// other injected events.
	Rank int
}

// startTolerance is how far an incident's start may be from the event's.
const startTolerance = 5 * time.Minute

// GradeAll compares events with incidents, which have the highest score first.
func GradeAll(events []Event, incidents []detect.Incident) []Grade {
	grades := make([]Grade, len(events))
	for i, e := range events {
		grades[i].Event = e
	}
	background := map[detect.Kind]int{}
	for i := range incidents {
		in := &incidents[i]
		injected := false
		for j := range grades {
			g := &grades[j]
			if !g.matches(in) {
				continue
			}
			g.Found = true
			if in.SuspectAS != g.Suspect {
				continue
			}
			injected = true
			g.Incidents++
			if g.Incidents == 1 {
				g.RightClass = in.Class == g.Class
				g.Severity = in.Severity
				g.Rank = background[in.Kind] + 1
			}
		}
		if !injected {
			background[in.Kind]++
		}
	}
	return grades
}

func (e *Event) matches(in *detect.Incident) bool {
	sameKind := (in.Kind == detect.Leak) == (e.Class.LeakType() != 0)
	sameStart := in.Start.Sub(e.Start).Abs() <= startTolerance
	return sameKind && sameStart && slices.ContainsFunc(e.Prefixes, func(p netip.Prefix) bool { return slices.Contains(in.Prefixes, p) })
}
