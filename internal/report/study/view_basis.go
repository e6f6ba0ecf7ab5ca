package study

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/queries"
)

// basisVersion is the format of [basis]. The rows of any other are derived again.
const basisVersion = 1

// basis says what the rows of the view were derived from, so that the next refresh can tell what has changed.
type basis struct {
	Version int
	Time    time.Time
	// Scoring changes with anything that may change an incident of any age.
	Scoring string
	// Daemons changes when one starts or stops, which changes the open incidents.
	Daemons string
	// Days has a hash of each day's files and observations, by the Unix time of its start.
	Days map[int64]uint64

	// With several sources, scores depend on which networks fed each. Feeding keeps
	// that for the old days, and Stretches has a hash of each [detect.Coverage].
	Feeding   []feedingDay `json:",omitempty"`
	Stretches []uint64     `json:",omitempty"`
	// Routes changes when Feeding is no longer good, as when days have expired.
	Routes string

	// Sum is that of the digests of all rows. It shows that none is lost.
	Sum uint64
}

func (b *basis) same(old *basis) bool {
	return b.Scoring == old.Scoring && b.Daemons == old.Daemons && b.Routes == old.Routes && maps.Equal(b.Days, old.Days)
}

// head is the last refresh in the store. It is zero if there has been none.
type head struct {
	Base          uint64
	Generation    uint64 `json:"last_generation"`
	Derived       string
	Sum           uint64
	Shown, Stored int
	basis         basis
}

func (h *head) intact() bool { return h.basis.Version == basisVersion && h.basis.Sum == h.Sum }

// wasteful reports whether the table holds too many rows that the view no longer shows. ClickHouse
// removes most of them when it merges, but a short command may end before it does.
func (h *head) wasteful() bool { return h.Stored > 4*h.Shown+5000 }

func (r *refresh) readHead(ctx context.Context) error {
	rows, err := store.Select[head](ctx, r.store, queries.Get("view/head"), store.Params{"dataset": r.Dataset})
	r.head = head{}
	if len(rows) > 0 {
		r.head = rows[0]
		_ = json.Unmarshal([]byte(r.head.Derived), &r.head.basis) // It is then not intact.
	}
	return err
}

// readBasis must come before the observations are read, so that it is never newer than they are.
func (r *refresh) readBasis(ctx context.Context) error {
	key := store.Params{"dataset": r.Dataset}
	r.basis = basis{Version: basisVersion, Time: r.began, Days: map[int64]uint64{}}
	days, err := store.Select[struct {
		Day  int64
		Hash uint64
	}](ctx, r.store, queries.Get("view/days"), key)
	if err != nil {
		return err
	}
	for _, d := range days {
		r.basis.Days[d.Day] = d.Hash
	}
	extent, err := store.Select[struct{ Rows, Oldest int }](ctx, r.store, queries.Get("view/extent"), key)
	if err != nil {
		return err
	}
	for _, e := range extent {
		r.basis.Routes = fmt.Sprint(e.Rows <= unsampledRows, e.Oldest)
	}
	r.live, err = r.liveRuns()
	if err != nil {
		return err
	}
	r.basis.Daemons = fmt.Sprint(len(r.live), " ", r.live.version(r.began))
	var irrVersion string
	r.routeObjects, irrVersion, err = r.catalogue.Timeline(contextdata.IRR.Kind)
	if err != nil {
		return err
	}
	triage, err := r.TriageVersion()
	r.basis.Scoring = fmt.Sprintf("%016x", xxh3.HashString(fmt.Sprint(rulesVersion(), r.settings, irrVersion, triage)))
	return err
}

// rulesVersion changes when leakscope is upgraded, and may then score otherwise.
func rulesVersion() string {
	version := fmt.Sprint(detect.DefaultWeights())
	if build, ok := debug.ReadBuildInfo(); ok {
		version += build.Main.Version
	}
	return version
}

// changedSince returns the start of the first day that has changed since the last refresh.
func (r *refresh) changedSince() time.Time {
	old, since := &r.head.basis, endOfTime()
	for _, days := range [...]map[int64]uint64{old.Days, r.basis.Days} {
		for start := range days {
			if old.Days[start] != r.basis.Days[start] {
				since = earlier(since, time.Unix(start, 0))
			}
		}
	}
	// Routers add routes without files.
	if old.Daemons != r.basis.Daemons || r.live.anyRunning() {
		since = earlier(since, old.Time.Truncate(day))
	}
	return since
}

// readCoverage completes the basis. It reads the routes from a day on, and takes
// the feeding networks of earlier days from the last refresh.
func (r *refresh) readCoverage(ctx context.Context, since time.Time) error {
	old := &r.head.basis
	if old.Routes != r.basis.Routes || len(old.Stretches) == 0 {
		since = time.Time{}
	}
	r.feeding = sync.OnceValues(func() ([]feedingDay, error) {
		kept := slices.DeleteFunc(slices.Clone(old.Feeding), func(f feedingDay) bool { return !f.Day.Before(since) })
		fresh, err := r.feedingDays(ctx, Window{From: since}, unsampledRows)
		r.basis.Feeding = append(kept, fresh...)
		return r.basis.Feeding, err
	})
	stretches, err := r.sourceCoverage(ctx, Window{}, r.live)
	r.basis.Stretches = nil
	for _, c := range stretches {
		r.basis.Stretches = append(r.basis.Stretches, xxh3.HashString(fmt.Sprint(c.Source, c.From.Unix(), c.IPv4, c.IPv6)))
	}
	return err
}

// changesOldIncidents reports whether an incident may have changed however long ago it ended.
func (r *refresh) changesOldIncidents() (bool, error) {
	old := &r.head.basis
	changed := func(stretch uint64) bool { return !slices.Contains(r.basis.Stretches, stretch) }
	if old.Scoring != r.basis.Scoring || old.Routes != r.basis.Routes || slices.ContainsFunc(old.Stretches, changed) ||
		len(old.Stretches) == 0 && len(r.basis.Stretches) > 0 {
		return true, nil
	}
	// These compare an incident with the first tables of other sources. They have few routes.
	onlyMine, err := r.OnlyMine()
	return len(onlyMine) > 0, err
}
