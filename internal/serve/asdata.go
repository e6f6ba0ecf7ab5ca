package serve

import (
	"time"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/verify/asrel"
)

// asData is what is known of ASes. Any of it may be nil.
type asData struct {
	graph *asrel.Graph
	orgs  *asrel.Orgs
	names *asrel.Names
}

// readASData adds to f what it cannot read.
func readASData(cfg *config.Config, now time.Time, f *config.Errors) (as asData) {
	var err error
	as.graph, err = readAt(now, cfg.ASRel, asrel.OpenGraphTimeline)
	f.Add("as_rel", err)
	as.orgs, err = readAt(now, cfg.AS2Org, asrel.OpenOrgsTimeline)
	f.Add("as2org", err)
	as.names, err = readAt(now, cfg.ASNames, asrel.OpenNamesTimeline)
	f.Add("as_names", err)
	return as
}

func readAt[T any](t time.Time, paths []string, open func([]string) (*asrel.Timeline[T], error)) (data *T, err error) {
	timeline, err := open(paths)
	if err == nil {
		data, _, err = timeline.At(t)
	}
	return data, err
}
