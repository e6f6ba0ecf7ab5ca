package incidents

import (
	"cmp"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// suspectKey is what the observations of one incident have in common.
type suspectKey struct {
	kind detect.Kind
	as   rib.ASN
}

func keyOf(o *detect.Observation) suspectKey { return suspectKey{o.Kind, o.Suspect} }

// suspect holds the leaks, or the hijacks, of one AS. Observations are dropped
// only by whole incidents, since an incident takes its ID from its earliest.
type suspect struct {
	// observations is replaced and never changed, since summaries refer to it.
	observations []detect.Observation

	// The rest belongs to [Current.List].
	summaries []*Summary
	// summarised is the version of observations that summaries were made of.
	summarised []detect.Observation
	// leads is set if one of its incidents leads another.
	leads  bool
	merged time.Time
	// ended says when each observation, by key, was first found to have ended.
	ended map[string]time.Time
}

func (s *suspect) index(key string) int {
	return slices.IndexFunc(s.observations, func(o detect.Observation) bool { return o.Key == key })
}

func (s *suspect) put(o detect.Observation) {
	i := s.index(o.Key)
	if i < 0 {
		s.observations = append(slices.Clip(s.observations), o)
		return
	}
	s.observations = slices.Clone(s.observations)
	s.observations[i] = o
}

// mergeTogether derives the incidents of some suspects from a version of their observations.
func mergeTogether(versions map[*suspect][]detect.Observation, merger *detect.Merger) {
	var all []detect.Observation
	byKey := make(map[suspectKey]*suspect, len(versions))
	for s, observations := range versions {
		s.summaries, s.summarised, s.leads = nil, observations, false
		all = append(all, observations...)
		byKey[keyOf(&observations[0])] = s
	}
	incidents := merger.Merge(all)
	leading := map[string]bool{}
	for i := range incidents {
		if in := &incidents[i]; in.LeadID != in.ID {
			leading[in.LeadID] = true
		}
	}
	for i := range incidents {
		in := &incidents[i]
		s := byKey[suspectKey{in.Kind, in.SuspectAS}]
		s.leads = s.leads || leading[in.ID]
		s.summaries = append(s.summaries, Summarise(in, derive(in, versions[s], merger)))
	}
}

// derive returns a function that gives an incident again. One of the baseline is not kept for that.
func derive(in *detect.Incident, observations []detect.Observation, merger *detect.Merger) func() *detect.Incident {
	if !in.Baseline {
		kept := *in // Other suspects' incidents may have a part in its score.
		return func() *detect.Incident { return new(kept) }
	}
	id := in.ID
	return func() *detect.Incident {
		own := merger.Merge(observations)
		return &own[slices.IndexFunc(own, func(in detect.Incident) bool { return in.ID == id })]
	}
}

// notable reports whether one of the suspect's incidents may lead another suspect's, or follows one.
func (s *suspect) notable() bool {
	return s.leads || slices.ContainsFunc(s.summaries, func(in *Summary) bool {
		return !in.Baseline && (in.Severity > detect.Low || in.LeadID != in.ID)
	})
}

// past reports whether each incident was over, or unseen, before the given times.
func (s *suspect) past(overBefore, unseenBefore time.Time) bool {
	return s.merged.Before(overBefore) && !slices.ContainsFunc(s.summaries, func(in *Summary) bool {
		return !in.Over && !(in.Unseen && s.merged.Before(unseenBefore))
	})
}

// noteEnds brings ended up to date.
func (s *suspect) noteEnds(observations []detect.Observation, now time.Time) {
	var ended map[string]time.Time
	for i := range observations {
		o := &observations[i]
		if o.End.IsZero() {
			continue
		}
		if ended == nil {
			ended = map[string]time.Time{}
		}
		ended[o.Key] = cmp.Or(s.ended[o.Key], now)
	}
	s.ended = ended
}

// expired returns the keys of the observations whose whole incident was over
// before a time. They would otherwise pile up while the suspect has another
// incident open.
func (s *suspect) expired(observations []detect.Observation, cfg detect.Config, before time.Time) map[string]bool {
	recent := func(o *detect.Observation) bool { return o.End.IsZero() || !s.ended[o.Key].Before(before) }
	if !slices.ContainsFunc(observations, func(o detect.Observation) bool { return !recent(&o) }) {
		return nil
	}
	keys := map[string]bool{}
	for _, incident := range detect.Group(observations, cfg) {
		if slices.ContainsFunc(incident, recent) {
			continue
		}
		for _, o := range incident {
			keys[o.Key] = true
		}
	}
	return keys
}
