package contextdata

import (
	"sync"
	"time"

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
	return export.OpenTimeline(paths, export.Options{
		SLURM: slurm, DropExpired: f.DropExpired, Warn: f.Warn, OnFault: f.OnFault, Earlier: f.EarlierRPKI, Cache: f.Cache,
	})
}

// ValidatedRPKI returns the timeline of one run of the relying party. What that
// has lost since an earlier run of the last two days is a gap, as among exports.
func (f Files) ValidatedRPKI(validated *rpki.Snapshot) Timeline {
	const hold, percent = 24 * time.Hour, 10
	bridged := sync.OnceValue(func() *rpki.Snapshot {
		if f.EarlierRPKI == nil {
			return validated
		}
		earlier := f.EarlierRPKI(validated.Time())
		if validated.Time().Sub(earlier.Time()) > 2*hold {
			return validated
		}
		s := rpki.BridgeGaps(earlier, validated, validated.Time(), hold, percent)
		for _, g := range s.Gaps() {
			f.warn("gap in the RPKI data from the repositories: " + g.String())
		}
		return s
	})
	return func(time.Time) (Version, time.Time, error) { return bridged(), time.Time{}, nil }
}
