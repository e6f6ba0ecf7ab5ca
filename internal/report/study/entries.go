package study

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/adoption"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// maxRelated bounds the incidents that come with a prefix or an AS.
const maxRelated = 10

// Entry is an incident as lists show it.
type Entry struct {
	detect.Incident
	// WhatIf is set for a leak, unless its paths are clean.
	WhatIf *WhatIf `json:"aspa_what_if,omitempty"`
	// Folded counts the incidents that [Fold] put under this one.
	Folded Tally `json:"-"`
}

// WhatIf is an [adoption.WhatIf] that says whether it covers the whole leak.
type WhatIf struct {
	adoption.WhatIf
	// Sampled says that only some of the leak's paths were tried, so that the
	// whole leak may need more publishers.
	Sampled bool `json:"sampled"`
}

// Follows reports whether another incident leads this one.
func Follows(in *detect.Incident) bool { return in.LeadID != "" && in.LeadID != in.ID }

// HasEvidence reports whether an incident's evidence has any of the tags.
func HasEvidence(in *detect.Incident, tags ...string) bool {
	return slices.ContainsFunc(in.Evidence, func(e detect.Evidence) bool { return slices.Contains(tags, e.Tag) })
}

// Entries lists incidents for a program: each of them, without its sizes, examples,
// witnesses and timeline.
func (r *Reader) Entries(incidents []detect.Incident) ([]Entry, error) {
	entries := make([]Entry, len(incidents))
	for i, in := range incidents {
		entries[i].Incident = in
	}
	err := r.Annotate(entries)
	for i := range entries {
		entries[i].Sizes, entries[i].Examples, entries[i].Witnesses, entries[i].Timeline = nil, nil, nil, nil
	}
	return entries, err
}

// Annotate adds to the leaks among entries what the context data says of them. It works
// out each what-if from the leak's example paths, to spare a query of the routes for each.
func (r *Reader) Annotate(entries []Entry) error {
	var leaks []*Entry
	for i := range entries {
		if entries[i].Kind == detect.Leak {
			leaks = append(leaks, &entries[i])
		}
	}
	// In order of time, each version of the context data is decoded only once.
	slices.SortFunc(leaks, func(a, b *Entry) int { return a.Start.Compare(b.Start) })
	for _, leak := range leaks {
		data, err := r.dataKnownAt(leak.Start)
		if err != nil {
			return err
		}
		leak.annotate(data, examplePaths(&leak.Incident), true)
	}
	return nil
}

func (e *Entry) annotate(data audit.Data, paths []audit.Path, sampled bool) {
	if e.Kind != detect.Leak || e.Class == detect.MoreSpecifics {
		return
	}
	e.WhatIf = &WhatIf{adoption.StopLeak(data, e.SuspectAS, paths), sampled}
	// Release 1.0.0 did not record which links of a valley it had guessed.
	if len(e.GuessedLinks) > 0 || !HasEvidence(&e.Incident, "valley") || HasEvidence(&e.Incident, "direct_neighbor", "own_network") {
		return
	}
	for _, neighbor := range []*rib.ASN{e.FromAS, e.ToAS} {
		if neighbor != nil && data.Rel(e.SuspectAS, *neighbor) == rib.UnknownRole {
			e.GuessedLinks = append(slices.Clip(e.GuessedLinks), [2]rib.ASN{e.SuspectAS, *neighbor})
		}
	}
}

// related returns the first of some incidents for a program, and all of them folded for people.
func (r *Reader) related(incidents []detect.Incident) (each, folded []Entry, err error) {
	each, err = r.Entries(incidents[:min(len(incidents), maxRelated)])
	if err != nil {
		return nil, nil, err
	}
	folded, err = r.Folded(incidents, 0)
	return each, folded, err
}
