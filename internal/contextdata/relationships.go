package contextdata

import (
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Relationships says which ASes are providers, customers and peers of which.
var Relationships = define(Kind{
	Key:             "as_rel",
	StoredAs:        store.Relationships,
	Title:           "AS relationships",
	Help:            "CAIDA AS relationships, a `FILE` or a directory of them; repeatable",
	AffectsAnalysis: true,
}, openRelationships, asrel.UnmarshalGraph)

func openRelationships(f Files, paths []string) (*asrel.Timeline[asrel.Graph], error) {
	timeline, err := asrel.OpenGraphTimeline(paths)
	f.warn(timeline.Unused()...)
	return timeline, err
}
