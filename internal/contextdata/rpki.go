package contextdata

import (
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

// RPKI is validated ROA, ASPA and Signed Prefix List payloads.
var RPKI = define(Kind{
	Key:             "rpki",
	StoredAs:        store.RPKI,
	Title:           "RPKI data",
	Help:            "RPKI payload export, a `FILE` or a directory of them; repeat for a timeline",
	AffectsAnalysis: true,
}, Files.OpenExports, rpki.UnmarshalSnapshot)

// OpenExports opens payload exports, with f's local exceptions. For no paths it
// returns nil, which is a valid timeline.
func (f Files) OpenExports(paths []string) (*export.Timeline, error) {
	slurm, err := export.ReadSLURM(f.SLURM...)
	if err != nil {
		return nil, err
	}
	return export.OpenTimeline(paths, export.Options{SLURM: slurm, DropExpired: f.DropExpired, Warn: f.Warn})
}
