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
	"github.com/leakscope/leakscope/internal/contextdata"
)

// mergeMargin is how far beyond a window observations are read, so that an
// incident that straddles its edge has the ID and score that it has as a whole.
const mergeMargin = 48 * time.Hour

// ErrNotFound says that the data set has no such incident.
var ErrNotFound = errors.New("no such incident")

// Incidents returns those that pass the filter, the highest score first. Each
// lists first the victims and prefixes that the filter asks for.
func (r *Reader) Incidents(ctx context.Context, f Filter) ([]detect.Incident, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	live, err := r.liveRuns()
	if err != nil {
		return nil, err
	}
	routeObjects, irrVersion, err := r.catalogue.Timeline(contextdata.IRR.Kind)
	if err != nil {
		return nil, err
	}
	triageVersion, err := r.TriageVersion()
	if err != nil {
		return nil, err
	}
	window := f.widen(mergeMargin)
	version := v.Observations + irrVersion + triageVersion + daemons(live).version(time.Now())
	derive := func(complete bool) ([]detect.Incident, error) {
		return r.incidentCache.get(ctx, window, fmt.Sprint(version, complete), func() ([]detect.Incident, error) {
			return r.merge(ctx, window, live, complete, routeObjects)
		})
	}
	all, err := derive(false)
	// Completing a leak of release 1.0.0 reads its routes, which takes seconds.
	leaksOfPeriod := Filter{Window: f.Window, Kind: detect.Leak, Ignored: true}
	isPartialLeak := func(in detect.Incident) bool { return in.ListsPartial && leaksOfPeriod.Matches(&in) }
	if err == nil && f.Kind != detect.Hijack && slices.ContainsFunc(all, isPartialLeak) {
		all, err = derive(true)
	}
	if err != nil {
		return nil, err
	}
	matching := slices.DeleteFunc(slices.Clone(all), func(in detect.Incident) bool { return !f.Matches(&in) })
	for i := range matching {
		matching[i].ListFirst(f.AS, f.Prefixes)
	}
	return matching, nil
}

// merge derives the incidents of a window from its observations.
func (r *Reader) merge(ctx context.Context, w Window, live daemons, complete bool, routeObjects contextdata.Timeline) ([]detect.Incident, error) {
	observations, err := r.store.Observations(ctx, r.Dataset, w.From, w.To, store.AtMost(r.maxObservations))
	if err != nil {
		return nil, err
	}
	if err := r.markEndOfData(ctx, observations, live); err != nil {
		return nil, err
	}
	if complete {
		if err := r.completeLeaks(ctx, observations); err != nil {
			return nil, err
		}
	}
	return r.mergeWithBackground(ctx, w, live, observations, routeObjects)
}

// mergeWithBackground merges the observations of a window with all else that the data set knows.
func (r *Reader) mergeWithBackground(ctx context.Context, w Window, live daemons, observations []detect.Observation, routeObjects contextdata.Timeline) ([]detect.Incident, error) {
	coverage, err := r.sourceCoverage(ctx, w, live)
	if err != nil {
		return nil, err
	}
	settings, err := r.scoring(ctx)
	if err != nil {
		return nil, err
	}
	var routes earlierRoutes
	background := detect.Background{Override: r.corrections, Coverage: coverage, SeenBefore: routes.seenBefore}
	if err := r.addTriage(ctx, &background, live); err != nil {
		return nil, err
	}
	for {
		incidents, err := contextdata.Merge(observations, settings, background, routeObjects)
		if err != nil {
			return nil, err
		}
		changed, err := routes.load(ctx, r, w)
		if err != nil || !changed {
			return incidents, err
		}
	}
}

// Incident returns the one that has an ID now, or had it before more was known. If there is none, the error is [ErrNotFound].
func (r *Reader) Incident(ctx context.Context, id string) (detect.Incident, error) {
	all, err := r.Incidents(ctx, Filter{Ignored: true})
	if err != nil {
		return detect.Incident{}, err
	}
	i := indexOfID(all, id)
	if i < 0 {
		return detect.Incident{}, r.notFound(id)
	}
	return all[i], nil
}

// indexOfID returns the index of the incident with an ID or else an alias, or -1.
func indexOfID(all []detect.Incident, id string) int {
	id, byAlias := tidyID(id), -1
	for i := range all {
		if all[i].ID == id {
			return i
		}
		if byAlias < 0 && all[i].HasID(id) {
			byAlias = i
		}
	}
	return byAlias
}

func tidyID(id string) string { return strings.ToLower(strings.TrimSpace(id)) }

func (r *Reader) notFound(id string) error {
	return fmt.Errorf("%w: %.40q is not in the data set %q", ErrNotFound, tidyID(id), r.Dataset)
}
