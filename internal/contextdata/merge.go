package contextdata

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/irr"
)

// Merge derives incidents from observations, with a background and the route objects
// of each incident's time. routeObjects may be nil, and is read only if an incident needs it.
func Merge(observations []detect.Observation, cfg detect.Config, b detect.Background, routeObjects Timeline) (incidents []detect.Incident, err error) {
	merger := detect.NewMerger(cfg)
	if routeObjects == nil {
		return merger.With(b).Merge(observations), nil
	}
	err = withRouteObjects(routeObjects, func(find findFunc) {
		b.RouteObject = find
		incidents = merger.With(b).Merge(observations)
	})
	return incidents, err
}

type findFunc = func(netip.Prefix, rib.ASN, time.Time) (since time.Time, found bool)

// withRouteObjects calls use, and again if the first call needed more than one version.
// Questions come in no order of time, and a version is too large to load for each.
// So those for other versions than the first are put off, and answered in order.
func withRouteObjects(timeline Timeline, use func(findFunc)) error {
	l := &lookups{timeline: timeline, answers: map[question]answer{}}
	var postponed []question
	use(func(prefix netip.Prefix, origin rib.ASN, at time.Time) (time.Time, bool) {
		if l.loaded && !l.holdsAt(at) {
			postponed = append(postponed, question{prefix, origin, at})
			return time.Time{}, false
		}
		return l.find(prefix, origin, at)
	})
	if len(postponed) == 0 {
		return l.err
	}
	slices.SortFunc(postponed, func(a, b question) int { return a.at.Compare(b.at) })
	for _, q := range postponed {
		l.find(q.prefix, q.origin, q.at)
	}
	use(l.find)
	return l.err
}

type question struct {
	prefix netip.Prefix
	origin rib.ASN
	at     time.Time
}

type answer struct {
	since time.Time
	found bool
}

// lookups keeps one version of the route objects, and all answers so far.
type lookups struct {
	timeline Timeline
	answers  map[question]answer
	err      error

	loaded      bool
	objects     *irr.Objects
	from, until time.Time
}

func (l *lookups) holdsAt(t time.Time) bool {
	return l.loaded && !t.Before(l.from) && (l.until.IsZero() || t.Before(l.until))
}

func (l *lookups) find(prefix netip.Prefix, origin rib.ASN, at time.Time) (time.Time, bool) {
	q := question{prefix, origin, at}
	a, known := l.answers[q]
	if known || l.err != nil {
		return a.since, a.found
	}
	if !l.holdsAt(at) {
		var v Version
		v, l.until, l.err = l.timeline(at)
		l.objects, l.loaded = IRR.In(Set{IRR.Kind: v}), true
		l.from = l.objects.Time()
		if l.from.After(at) {
			l.from = time.Time{} // The oldest version also holds before its date.
		}
	}
	a.since, a.found = l.objects.Find(prefix, origin, at)
	l.answers[q] = a
	return a.since, a.found
}
