package incidents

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
	// changed holds the dossiers whose headings are behind.
	changed map[suspect]*dossier
	// headings is the last answer of Incidents, which looked for dossiers to forget at swept.
	headings []*Heading
	swept    time.Time
}

// Heading is what it takes to decide on an alert. A full table can hold tens of
// thousands of incidents, so the rest is derived only for those that are told.
type Heading struct {
	ID       string
	Aliases  []string
	Severity detect.Severity
	Score    int

	Over, Baseline, Watched, Ignored bool
	// Whole returns the incident as it was when the heading was made.
	Whole func() *detect.Incident
}

// NewHeading returns the heading of an incident.
func NewHeading(in *detect.Incident, whole func() *detect.Incident) *Heading {
	return &Heading{
		ID: in.ID, Aliases: in.Aliases, Severity: in.Severity, Score: in.Score,
		Over: in.End != nil, Baseline: in.Baseline, Watched: in.Watched, Ignored: in.Ignored, Whole: whole,
	}
}

// suspect is what the observations of one incident have in common.
type suspect struct {
	kind detect.Kind
	as   rib.ASN
}

// dossier is all that is known against one suspect. Observations are dropped
// only by whole incidents, since one takes its ID from its earliest.
type dossier struct {
	// observations is replaced and never changed, since headings refer to it.
	observations []detect.Observation
	headings     []*Heading
	merged       time.Time
	// ended says when each observation, by key, was first found to have ended.
	ended map[string]time.Time
}

// noteEnds brings ended up to date, and returns the keys of the incidents that
// were over before a time. They would pile up while the suspect has another open.
func (d *dossier) noteEnds(observations []detect.Observation, cfg detect.Config, now, before time.Time) (past map[string]bool) {
	var ended map[string]time.Time
	anyOld := false
	for i := range observations {
		if o := &observations[i]; !o.End.IsZero() {
			if ended == nil {
				ended = map[string]time.Time{}
			}
			ended[o.Key] = cmp.Or(d.ended[o.Key], now)
			anyOld = anyOld || ended[o.Key].Before(before)
		}
	}
	d.ended = ended
	if !anyOld {
		return nil
	}
	past = map[string]bool{}
	for _, parts := range detect.Group(observations, cfg) {
		if !slices.ContainsFunc(parts, func(o *detect.Observation) bool { return o.End.IsZero() || !ended[o.Key].Before(before) }) {
			for _, o := range parts {
				past[o.Key] = true
			}
		}
	}
	return past
}

// drop takes observations out of a dossier, unless it has changed since they were chosen.
func (b *Board) drop(key suspect, d *dossier, keys map[string]bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.changed[key] == nil {
		d.observations = slices.DeleteFunc(slices.Clone(d.observations), func(o detect.Observation) bool { return keys[o.Key] })
		b.changed[key] = d
	}
}

func (b *Board) held(o *detect.Observation) (detect.Observation, bool) {
	if d := b.cases[suspect{o.Kind, o.Suspect}]; d != nil {
		if i := d.find(o.Key); i >= 0 {
			return d.observations[i], true
		}
	}
	return detect.Observation{}, false
}

func (d *dossier) find(key string) int {
	return slices.IndexFunc(d.observations, func(o detect.Observation) bool { return o.Key == key })
}

func (b *Board) put(o detect.Observation, save bool) {
	if b.cases == nil {
		b.cases, b.changed, b.unsaved = map[suspect]*dossier{}, map[suspect]*dossier{}, map[string]detect.Observation{}
	}
	key := suspect{o.Kind, o.Suspect}
	d := b.cases[key]
	if d == nil {
		d = new(dossier)
	}
	if i := d.find(o.Key); i >= 0 {
		d.observations = slices.Clone(d.observations)
		d.observations[i] = o
	} else {
		d.observations = append(slices.Clip(d.observations), o)
	}
	b.cases[key], b.changed[key] = d, d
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
	maps.Copy(b.changed, b.cases)
}

// Incidents returns the incidents with the highest score first, in a list that
// must not be changed. It forgets a suspect whose incidents are all over and have
// not changed for keep. It costs nothing while nothing changes, holds up no
// router while it merges, and is for one goroutine.
func (b *Board) Incidents(cfg detect.Config, now time.Time, keep time.Duration) []*Heading {
	work := b.takeChanged()
	if len(work) == 0 && now.Sub(b.swept).Abs() < time.Minute {
		return b.headings
	}
	for d, observations := range work {
		if past := d.noteEnds(observations, cfg, now, now.Add(-keep)); len(past) > 0 {
			b.drop(suspect{observations[0].Kind, observations[0].Suspect}, d, past)
		}
		d.headings, d.merged = nil, now
		incidents := detect.Merge(observations, cfg)
		for i := range incidents {
			d.headings = append(d.headings, NewHeading(&incidents[i], func() *detect.Incident { return &detect.Merge(observations, cfg)[i] }))
		}
	}
	b.headings, b.swept = b.sweep(now.Add(-keep)), now
	slices.SortFunc(b.headings, func(a, b *Heading) int {
		if a.Score != b.Score {
			return b.Score - a.Score
		}
		return cmp.Compare(a.ID, b.ID)
	})
	return b.headings
}

func (b *Board) takeChanged() map[*dossier][]detect.Observation {
	b.mu.Lock()
	defer b.mu.Unlock()
	work := make(map[*dossier][]detect.Observation, len(b.changed))
	for _, d := range b.changed {
		work[d] = d.observations
	}
	clear(b.changed)
	return work
}

// sweep forgets the dossiers that were closed before a time, and lists the rest.
func (b *Board) sweep(before time.Time) []*Heading {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := make([]*Heading, 0, len(b.headings))
	for key, d := range b.cases {
		if d.merged.Before(before) && b.changed[key] == nil && !slices.ContainsFunc(d.headings, func(h *Heading) bool { return !h.Over }) {
			delete(b.cases, key)
		} else {
			all = append(all, d.headings...)
		}
	}
	return all
}
