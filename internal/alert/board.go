package alert

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// Board keeps current observations in memory and derives incidents from them,
// so that alerts do not depend on the store. The zero value is empty, and it is
// safe for concurrent use.
type Board struct {
	mu    sync.Mutex
	cases map[suspect]*dossier
	// unsaved holds the versions that the store may lack.
	unsaved map[string]detect.Observation
}

// suspect is what the observations of one incident have in common.
type suspect struct {
	kind detect.Kind
	as   rib.ASN
}

// dossier is all that is known against one suspect. It is dropped only as a
// whole, since an incident takes its ID from its earliest observation.
type dossier struct {
	observations map[string]detect.Observation
	// incidents is nil until it has been derived, at the time merged.
	incidents []detect.Incident
	merged    time.Time
}

func (b *Board) held(o *detect.Observation) (detect.Observation, bool) {
	if d := b.cases[suspect{o.Kind, o.Suspect}]; d != nil {
		held, ok := d.observations[o.Key]
		return held, ok
	}
	return detect.Observation{}, false
}

func (b *Board) put(o detect.Observation, save bool) {
	if b.cases == nil {
		b.cases, b.unsaved = map[suspect]*dossier{}, map[string]detect.Observation{}
	}
	key := suspect{o.Kind, o.Suspect}
	if b.cases[key] == nil {
		b.cases[key] = &dossier{observations: map[string]detect.Observation{}}
	}
	b.cases[key].observations[o.Key], b.cases[key].incidents = o, nil
	if save {
		b.unsaved[o.Key] = o
	}
}

// Add takes observations straight from a detector. Each replaces the version
// held even if the detector, set back to a checkpoint, numbers it lower.
func (b *Board) Add(observations []detect.Observation) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, o := range observations {
		if held, ok := b.held(&o); ok {
			o.Revision = max(o.Revision, held.Revision+1)
		}
		b.put(o, true)
	}
}

// Recall takes observations of any age, and keeps the newest version of each.
// stored says that the store has them.
func (b *Board) Recall(observations []detect.Observation, stored bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, o := range observations {
		if held, ok := b.held(&o); !ok || o.Revision > held.Revision {
			b.put(o, !stored)
		}
	}
}

// From returns the observations of one source.
func (b *Board) From(source string) []detect.Observation {
	b.mu.Lock()
	defer b.mu.Unlock()
	var all []detect.Observation
	for _, d := range b.cases {
		for _, o := range d.observations {
			if o.Source == source {
				all = append(all, o)
			}
		}
	}
	return all
}

// Unsaved returns the versions that the store lacks, once.
func (b *Board) Unsaved() []detect.Observation {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer clear(b.unsaved)
	return slices.Collect(maps.Values(b.unsaved))
}

// Reweigh has all incidents derived again, as new settings require.
func (b *Board) Reweigh() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, d := range b.cases {
		d.incidents = nil
	}
}

// Incidents returns the incidents with the highest score first. It forgets a
// suspect whose incidents are all over and have not changed for keep.
func (b *Board) Incidents(cfg detect.Config, now time.Time, keep time.Duration) []detect.Incident {
	b.mu.Lock()
	defer b.mu.Unlock()
	var all []detect.Incident
	for key, d := range b.cases {
		if d.incidents == nil {
			d.incidents, d.merged = detect.Merge(slices.Collect(maps.Values(d.observations)), cfg), now
		}
		open := slices.ContainsFunc(d.incidents, func(in detect.Incident) bool { return in.End == nil })
		if !open && now.Sub(d.merged) > keep {
			delete(b.cases, key)
			continue
		}
		all = append(all, d.incidents...)
	}
	slices.SortFunc(all, func(a, b detect.Incident) int { return cmp.Or(b.Score-a.Score, cmp.Compare(a.ID, b.ID)) })
	return all
}
