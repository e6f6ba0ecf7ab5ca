package rpkifeed

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

const (
	// lossDuration is how long a loss of payloads stays a problem. After that,
	// the smaller size is taken as normal.
	lossDuration = 24 * time.Hour
	// minLoss is the fewest payloads whose loss is a problem, unless none is
	// left. It keeps the everyday edits of a small data set from raising alerts.
	minLoss = 10
)

// sizes counts a source's payloads.
type sizes struct {
	rpki.Counts
	// anchors counts the VRPs of each trust anchor, if the source names them.
	anchors map[string]int
}

func sizesOf(snap *rpki.Snapshot) sizes {
	s := sizes{snap.Counts(), map[string]int{}}
	for v := range snap.VRPs() {
		s.anchors[v.TA]++
	}
	delete(s.anchors, "")
	return s
}

// lossTracker notices when a source loses many payloads at once. While a loss
// is active, new data is compared with the last from before it. So if 1,000
// VRPs become 800 and then 810, that is still a loss, and 990 ends it.
type lossTracker struct {
	normal, latest sizes
	problem        Problem
	// since is zero while there is no loss.
	since time.Time
}

func (l *lossTracker) active(now time.Time) bool {
	return !l.since.IsZero() && now.Sub(l.since) < lossDuration
}

func (l *lossTracker) observe(current sizes, shrinkPercent int, now time.Time) {
	if !l.active(now) {
		l.normal = l.latest
		l.since = time.Time{}
	}
	l.latest = current
	var lost bool
	l.problem, lost = findLoss(l.normal, current, shrinkPercent)
	if !lost {
		l.since = time.Time{}
	} else if l.since.IsZero() {
		l.since = now
	}
}

// findLoss returns one problem at most: a vanished trust anchor explains the shrinking too.
func findLoss(before, after sizes, shrinkPercent int) (Problem, bool) {
	for _, anchor := range slices.Sorted(maps.Keys(before.anchors)) {
		if after.anchors[anchor] == 0 {
			return Problem{AnchorVanished, fmt.Sprintf("all %d ROA payloads of trust anchor %q vanished", before.anchors[anchor], anchor)}, true
		}
	}
	for _, kind := range []struct {
		name          string
		before, after int
	}{
		{"ROA payloads", before.VRPs, after.VRPs},
		{"ASPAs", before.ASPAs, after.ASPAs},
		{"prefix lists", before.PrefixLists, after.PrefixLists},
	} {
		if shrank(kind.before, kind.after, shrinkPercent) {
			return Problem{Shrank, fmt.Sprintf("its %s fell from %d to %d", kind.name, kind.before, kind.after)}, true
		}
	}
	return Problem{}, false
}

func shrank(before, after, percent int) bool {
	lost := before - after
	if percent <= 0 || lost <= 0 {
		return false
	}
	return 100*lost >= percent*before && (lost >= minLoss || after == 0)
}
