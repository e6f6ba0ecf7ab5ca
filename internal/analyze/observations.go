package analyze

import (
	"maps"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Observations keeps the newest version of each observation, by its key.
type Observations map[string]detect.Observation

// Add is for [Options.AfterCommit].
func (all Observations) Add(newer []detect.Observation) {
	for _, o := range newer {
		all[o.Key] = o
	}
}

// Of returns those of one source.
func (all Observations) Of(source string) Observations {
	own := maps.Clone(all)
	maps.DeleteFunc(own, func(_ string, o detect.Observation) bool { return o.Source != source })
	return own
}

// EndOfData marks those that were still going on when their source's data ran out.
func (all Observations) EndOfData(read *Summary) {
	for key, o := range all {
		for _, end := range read.ends[o.Source] {
			if !end.Before(o.Last) {
				all[key] = o.OutOfSight(end, "the data of "+o.Source+" ran out")
				break
			}
		}
	}
}

// Incidents returns the incidents that they make up, with the highest score first.
func (all Observations) Incidents(cfg detect.Config, override *asrel.Graph, data contextdata.Timelines) ([]detect.Incident, error) {
	return contextdata.Merge(slices.Collect(maps.Values(all)), cfg, detect.Background{Override: override}, data[contextdata.IRR.Kind])
}
