package export

import (
	"cmp"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

const (
	day = 24 * time.Hour
	// gapPercent is the share of its payloads that a trust anchor must lose for a gap.
	gapPercent = 10
	// maxSpacing is the longest time between two snapshots that are compared.
	// Older payloads could not count as evidence.
	maxSpacing = 8 * day
	// lookBackBytes is how much of the earlier files is read whole, to learn
	// whether the first snapshot that is asked for lies in a gap.
	lookBackBytes = 16 << 20
)

// holdFor returns how long a gap is bridged, given the time since the snapshot
// before. Daily archives have had gaps on several days in a row.
func holdFor(spacing time.Duration) time.Duration {
	switch {
	case spacing > maxSpacing:
		return 0
	case spacing >= day/2:
		return 7 * day
	}
	return day
}

// version is the data of one period.
type version struct {
	// read is what its files hold, and bridged that plus what was missing at its start.
	read, bridged *rpki.Snapshot
}

// at returns the data as of t, when the gaps that have lasted too long are
// accepted. The answer holds from one time until another; zero is no limit.
func (v version) at(t time.Time) (snap *rpki.Snapshot, from, until time.Time) {
	for _, g := range v.bridged.Gaps() {
		switch {
		case !g.Kept:
		case !t.Before(g.Until) && g.Until.After(from):
			from = g.Until
		case t.Before(g.Until):
			until = firstOf(until, g.Until)
		}
	}
	if from.IsZero() {
		return v.bridged, from, until
	}
	return rpki.BridgeGaps(v.bridged, v.read, from, 0, gapPercent), from, until
}

// firstOf returns the earlier of two times, where zero means never.
func firstOf(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// bridge makes a version of what was read for period i. t dates undated data.
func (tl *Timeline) bridge(previous, read *rpki.Snapshot, i int, t time.Time) version {
	start := tl.periods[i].start
	var spacing time.Duration
	if !start.IsZero() {
		spacing = start.Sub(previous.Time())
	}
	if i > 0 && spacing <= maxSpacing {
		spacing = start.Sub(tl.periods[i-1].start)
	}
	return version{read, rpki.BridgeGaps(previous, read, cmp.Or(start, t), holdFor(spacing), gapPercent)}
}

// previous returns the data that was in use just before period i, or nil.
func (tl *Timeline) previous(i int, read *rpki.Snapshot) *rpki.Snapshot {
	start := tl.periods[i].start
	if tl.current.read != nil && tl.loaded == i-1 {
		snap, _, _ := tl.current.at(start)
		return snap
	}
	if tl.opts.Earlier != nil {
		earlier := tl.opts.Earlier(start)
		asNewAsFiles := i == 0 || !earlier.Time().Before(tl.periods[i-1].start)
		if earlier != nil && asNewAsFiles && related(earlier, read) {
			return earlier
		}
	}
	var snap *rpki.Snapshot
	for _, k := range tl.lookBack(i) {
		// A file that is not due must not stop the run, nor fill its log.
		old, err := tl.readPeriod(k, Options{OnFault: func() {}, Cache: tl.opts.Cache})
		if err == nil {
			snap, _, _ = tl.bridge(snap, old, k, start).at(tl.periods[k+1].start)
		}
	}
	return snap
}

// lookBack chooses the periods to read before period i, in order: those within
// the longest gap. If they are too large, it takes the largest, which is the
// most likely to be whole, the one after that, and the last.
func (tl *Timeline) lookBack(i int) []int {
	if i == 0 {
		return nil
	}
	start := tl.periods[i].start
	hold := holdFor(start.Sub(tl.periods[i-1].start))
	if hold == 0 {
		return nil
	}
	all := []int{i - 1}
	largest, bytes := i-1, tl.periods[i-1].size()
	for k := i - 2; k >= 0 && start.Sub(tl.periods[k+1].start) < hold; k-- {
		all = append(all, k)
		bytes += tl.periods[k].size()
		if tl.periods[k].size() > tl.periods[largest].size() {
			largest = k
		}
	}
	if bytes > lookBackBytes {
		all = []int{largest, min(largest+1, i-1), i - 1}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// related reports whether two snapshots can be versions of one source's data.
// They cannot if the later has ROAs, and the earlier none of them.
func related(earlier, later *rpki.Snapshot) bool {
	for v := range later.VRPs() {
		if earlier.Coverage(v.Prefix, v.AS)&rpki.Matched != 0 {
			return true
		}
	}
	return later.Counts().VRPs == 0
}

// warnOfGaps names each gap once.
func (tl *Timeline) warnOfGaps() {
	for _, g := range tl.current.bridged.Gaps() {
		if name := g.Kind + g.Anchor + g.Since.String(); !tl.warnedOf[name] {
			tl.warnedOf[name] = true
			tl.opts.warnf("gap in the RPKI data at %s: %s", tl.periods[tl.loaded].name(g.Anchor), g)
		}
	}
}
