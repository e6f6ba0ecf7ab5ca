package contextdata

import (
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Organisations says which ASes belong to one organisation.
var Organisations = define(Kind{
	Key:             "as2org",
	StoredAs:        store.Orgs,
	Title:           "AS organisations",
	Help:            "CAIDA AS organisations, a `FILE` or a directory of them; repeatable",
	AffectsAnalysis: true,
}, openOrganisations, asrel.UnmarshalOrgs)

func openOrganisations(f Files, paths []string) (*asrel.Timeline[asrel.Orgs], error) {
	timeline, err := asrel.OpenOrgsTimeline(paths)
	timeline.UseCache(f.Cache)
	f.warn(timeline.Unused()...)
	return timeline, err
}
