package analyze

import (
	"maps"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
)

// Observations keeps the newest version of each observation, by its key.
type Observations map[string]detect.Observation

// Add is for [Options.AfterCommit].
func (all Observations) Add(newer []detect.Observation) {
	for _, o := range newer {
		all[o.Key] = o
	}
}

// Incidents returns the incidents that they make up, with the highest score first.
func (all Observations) Incidents(cfg detect.Config) []detect.Incident {
	return detect.Merge(slices.Collect(maps.Values(all)), cfg)
}
