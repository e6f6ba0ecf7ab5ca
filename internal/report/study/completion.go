package study

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

const (
	// maxCompleted bounds the queries of the routes. Further leaks stay marked as partial.
	maxCompleted = 20
	// newLeak is how long after a leak's start any route that goes its way is taken for leaked.
	// For a massive leak there is no such bound, as in the detector.
	newLeak = time.Hour
)

// completionKey names a leak whose routes are kept, since a daemon's store changes
// with every commit and old leaks do not.
type completionKey struct {
	key      string
	revision uint64
}

// leakedPath is a path from the AS before a leaker to the origin.
type leakedPath struct {
	Path     []rib.ASN
	Prefixes []netip.Prefix
}

// completeLeaks finds in the stored routes the victims and prefixes that release
// 1.0.0 left out of its largest leaks, the latest leaks first.
func (r *Reader) completeLeaks(ctx context.Context, observations []detect.Observation) error {
	budget := maxCompleted
	for i, o := range slices.Backward(observations) {
		if o.Kind != detect.Leak || !o.Partial() || budget == 0 {
			continue
		}
		budget--
		paths, err := r.completed.Get(ctx, completionKey{o.Key, o.Revision}, func() ([]leakedPath, error) { return r.leakedPaths(ctx, &o) })
		if err != nil {
			return err
		}
		var routes []detect.Example
		for _, p := range paths {
			for _, prefix := range p.Prefixes {
				routes = append(routes, detect.Example{Prefix: prefix, Path: p.Path})
			}
		}
		observations[i] = o.Completed(routes)
	}
	return nil
}

func (r *Reader) leakedPaths(ctx context.Context, o *detect.Observation) ([]leakedPath, error) {
	carriedUntil := o.Start.Add(newLeak)
	if HasEvidence(&detect.Merge([]detect.Observation{*o}, detect.Config{})[0], "massive_burst") {
		carriedUntil = endOfTime()
	}
	return selectRows[leakedPath](ctx, r, "leak_routes", Window{o.Start, o.Last.Add(time.Second)},
		store.Params{"source": o.Source, "suspect": o.Suspect, "carried_until": carriedUntil})
}
