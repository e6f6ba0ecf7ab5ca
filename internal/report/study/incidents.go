package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
)

// mergeMargin is how far beyond a window observations are read, so that an
// incident that straddles its edge has the ID and score that it has as a whole.
const mergeMargin = 48 * time.Hour

// ErrNotFound says that the data set has no such incident.
var ErrNotFound = errors.New("no such incident")

// Incidents returns those that pass the filter, the highest score first.
func (s *Study) Incidents(ctx context.Context, f Filter) ([]detect.Incident, error) {
	v, err := s.state(ctx).versions()
	if err != nil {
		return nil, err
	}
	window := f.widen(mergeMargin)
	all, err := s.merged.get(ctx, window, v.Observations, func() ([]detect.Incident, error) {
		observations, err := s.store.Observations(ctx, s.Dataset, window.From, window.To, store.AtMost(s.maxObservations))
		return detect.Merge(observations, s.Detect), err
	})
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(all), func(in detect.Incident) bool { return !f.Matches(&in) }), nil
}

// find returns the incident that has an ID now, or had it before more was known.
func (s *Study) find(ctx context.Context, id string) (detect.Incident, error) {
	all, err := s.Incidents(ctx, Filter{Ignored: true})
	if err != nil {
		return detect.Incident{}, err
	}
	id = strings.ToLower(strings.TrimSpace(id))
	i := slices.IndexFunc(all, func(in detect.Incident) bool { return in.ID == id })
	if i < 0 {
		i = slices.IndexFunc(all, func(in detect.Incident) bool { return in.HasID(id) })
	}
	if i < 0 {
		return detect.Incident{}, fmt.Errorf("%w: %.40q is not in the data set %q", ErrNotFound, id, s.Dataset)
	}
	return all[i], nil
}

// Entry is an incident as lists show it: without its examples, witnesses and timeline.
type Entry struct {
	detect.Incident
	// WhatIf is set for a leak.
	WhatIf *WhatIf `json:"aspa_what_if,omitempty"`
}

// WhatIf is [audit.WhatIf] and what it rests on.
type WhatIf struct {
	audit.WhatIf
	// Sampled says that only some of the leak's paths were tried, so that the
	// whole leak may need more publishers.
	Sampled bool `json:"sampled"`
}

// maxRelated bounds the incidents that come with a prefix or an AS.
const maxRelated = 10

// related returns the entries of the first incidents that match, and how many do.
func (s *Study) related(ctx context.Context, incidents []detect.Incident, match func(*detect.Incident) bool) ([]Entry, int, error) {
	var matching []detect.Incident
	for i := range incidents {
		if match(&incidents[i]) {
			matching = append(matching, incidents[i])
		}
	}
	entries, err := s.Entries(ctx, matching[:min(len(matching), maxRelated)])
	return entries, len(matching), err
}

// Entries prepares incidents for a list. It tries the what-if on the examples
// that a leak carries, which takes no query of its own.
func (s *Study) Entries(ctx context.Context, incidents []detect.Incident) ([]Entry, error) {
	entries := make([]Entry, len(incidents))
	var leaks []*Entry
	for i, in := range incidents {
		entries[i].Incident = in
		if in.Kind == detect.Leak {
			leaks = append(leaks, &entries[i])
		}
	}
	slices.SortFunc(leaks, func(a, b *Entry) int { return a.Start.Compare(b.Start) })
	worlds := s.worlds(ctx)
	for _, leak := range leaks {
		world, err := worlds.knownAt(leak.Start)
		if err != nil {
			return nil, err
		}
		leak.WhatIf = &WhatIf{audit.StopLeak(world, leak.SuspectAS, examplePaths(&leak.Incident)), true}
	}
	for i := range entries {
		entries[i].Examples, entries[i].Witnesses, entries[i].Timeline = nil, nil, nil
	}
	return entries, nil
}
