package main

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

var kinds = []detect.Kind{detect.Hijack, detect.Leak}

// ranked returns the incidents that a case is judged on: the leaks for a leak, else all.
func (r *result) ranked() []detect.Incident {
	if r.group == leakCase {
		return r.ofKind(detect.Leak)
	}
	return r.incidents
}

func (r *result) ofKind(kind detect.Kind) []detect.Incident {
	return where(r.incidents, func(in detect.Incident) bool { return in.Kind == kind })
}

// rank returns the place of the first incident with one of the suspects, from 1, or 0.
func rank(incidents []detect.Incident, suspects ...rib.ASN) int {
	return 1 + slices.IndexFunc(incidents, func(in detect.Incident) bool { return slices.Contains(suspects, in.SuspectAS) })
}

// leads reports whether the top incident names a labelled suspect, at a severity or above.
func (r *result) leads(severity detect.Severity) bool {
	ranked := r.ranked()
	return rank(ranked, r.suspects...) == 1 && ranked[0].Severity >= severity
}

func (r *result) blamesInnocent() bool {
	return slices.ContainsFunc(r.incidents, func(in detect.Incident) bool {
		return in.Severity > detect.Low && slices.Contains(r.innocent, in.SuspectAS)
	})
}

func (r *result) count(kind detect.Kind, severity detect.Severity) int {
	return len(r.starts(kind, severity))
}

func (r *result) starts(kind detect.Kind, severity detect.Severity) (starts []time.Time) {
	for i := range r.incidents {
		if in := &r.incidents[i]; in.Kind == kind && in.Severity == severity {
			starts = append(starts, in.Start)
		}
	}
	return starts
}

// mostWithin returns the most incidents of one kind and a severity that began within a period.
func (r *result) mostWithin(period time.Duration, severity detect.Severity) (most int) {
	for _, kind := range kinds {
		starts := r.starts(kind, severity)
		slices.SortFunc(starts, time.Time.Compare)
		first := 0
		for last, t := range starts {
			for t.Sub(starts[first]) > period {
				first++
			}
			most = max(most, last-first+1)
		}
	}
	return most
}

// covered returns for how long the first source has data.
func (r *result) covered() (total time.Duration) {
	for _, stretch := range r.coverage {
		if stretch.Source == r.sources[0].name {
			total += stretch.To.Sub(stretch.From)
		}
	}
	return total
}
