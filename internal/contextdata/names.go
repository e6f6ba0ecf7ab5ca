package contextdata

import (
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Names gives ASes the names that reports show.
var Names = define(Kind{
	Key:      "as_names",
	StoredAs: store.Names,
	Title:    "AS names",
	Help:     "AS names, a `FILE` or a directory of them; repeatable",
}, openNames, asrel.UnmarshalNames)

func openNames(f Files, paths []string) (*asrel.Timeline[asrel.Names], error) {
	timeline, err := asrel.OpenNamesTimeline(paths)
	timeline.UseCache(f.Cache)
	f.warn(timeline.Unused()...)
	return timeline, err
}
