package study

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
)

// Entry is an incident as lists show it: without its examples, witnesses and timeline.
type Entry struct {
	detect.Incident
	// WhatIf is set for a leak.
	WhatIf *WhatIf `json:"aspa_what_if,omitempty"`
}

// WhatIf is an [audit.WhatIf] that says whether it covers the whole leak.
type WhatIf struct {
	audit.WhatIf
	// Sampled says that only some of the leak's paths were tried, so that the
	// whole leak may need more publishers.
	Sampled bool `json:"sampled"`
}

// maxRelated bounds the incidents that come with a prefix or an AS.
const maxRelated = 10

// related returns the entries of the first incidents that match, and how many do.
func (r *Reader) related(incidents []detect.Incident, match func(*detect.Incident) bool) ([]Entry, int, error) {
	var matching []detect.Incident
	for i := range incidents {
		if match(&incidents[i]) {
			matching = append(matching, incidents[i])
		}
	}
	entries, err := r.Entries(matching[:min(len(matching), maxRelated)])
	return entries, len(matching), err
}

// Entries prepares incidents for a list. It works out each leak's what-if from the
// leak's example paths, to spare a query of the routes for each.
func (r *Reader) Entries(incidents []detect.Incident) ([]Entry, error) {
	entries := make([]Entry, len(incidents))
	var leaks []*Entry
	for i, in := range incidents {
		entries[i].Incident = in
		if in.Kind == detect.Leak {
			leaks = append(leaks, &entries[i])
		}
	}
	// In order of time, each version of the context data is decoded only once.
	slices.SortFunc(leaks, func(a, b *Entry) int { return a.Start.Compare(b.Start) })
	for _, leak := range leaks {
		data, err := r.dataKnownAt(leak.Start)
		if err != nil {
			return nil, err
		}
		leak.WhatIf = &WhatIf{audit.StopLeak(data, leak.SuspectAS, examplePaths(&leak.Incident)), true}
	}
	for i := range entries {
		entries[i].Sizes, entries[i].Examples, entries[i].Witnesses, entries[i].Timeline = nil, nil, nil, nil
	}
	return entries, nil
}
