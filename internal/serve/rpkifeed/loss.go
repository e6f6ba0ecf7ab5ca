package rpkifeed

import (
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

// lossDuration is how long the payloads that a source has lost stay in use. After
// that, the smaller size is taken as normal.
const lossDuration = 24 * time.Hour

// bridge returns the data to use after a read of s, or nil if that has not changed.
// Only the goroutine that reads s calls it.
func (f *Feed) bridge(s *source, r readResult, now time.Time) *rpki.Snapshot {
	previous := s.data
	if r.data != nil {
		s.read = r.data
	} else if !slices.ContainsFunc(previous.Gaps(), func(g rpki.Gap) bool { return !now.Before(g.Until) }) {
		return nil
	}
	switch {
	case previous == nil:
		previous = r.earlier
	case r.data != nil && now.Sub(s.lastRead) > lossDuration:
		previous = nil // The source has been away for too long to say what it has lost.
	}
	return rpki.BridgeGaps(previous, s.read, now, lossDuration, f.cfg.ShrinkPercent)
}

// Resume gives the feed the data that was in use before a restart or reload, so
// that a gap is bridged across that too. It is forgotten if no source delivers
// before until. Call it before [Feed.Run].
func (f *Feed) Resume(earlier *rpki.Snapshot, until time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.resumed, f.resumeUntil = earlier, until
}

// bridgeResumed adds to the sources' data what it lacks of the data given to
// [Feed.Resume]. It returns when to call it again, or zero once nothing is missing.
func (f *Feed) bridgeResumed(all *rpki.Snapshot, now time.Time) (bridged *rpki.Snapshot, again time.Time) {
	bridged = all
	if f.resumed != nil && (f.resumeUntil.IsZero() || now.Before(f.resumeUntil)) {
		bridged = rpki.BridgeGaps(f.resumed, all, now, lossDuration, f.cfg.ShrinkPercent)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.resumed, f.resumeUntil = nil, time.Time{}
	if bridged == all {
		return all, time.Time{}
	}
	f.resumed = bridged
	return bridged, slices.MinFunc(bridged.Gaps(), func(a, b rpki.Gap) int { return a.Until.Compare(b.Until) }).Until
}

// lostSources returns a gap for each source whose data has expired, unless the
// data that is left makes up for it, as that of a second cache does.
func (f *Feed) lostSources(left *rpki.Snapshot) (gaps []rpki.Gap) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range f.sources {
		before, after := s.data.Counts().VRPs, left.Counts().VRPs
		if s.purged && 10*after < 9*before {
			gaps = append(gaps, rpki.Gap{Kind: "ROA payload", Before: before, After: after, Since: s.lastRead.Add(s.expire).UTC()})
		}
	}
	return gaps
}

// lossProblems returns at most one problem of each kind.
func lossProblems(gaps []rpki.Gap) (problems []Problem) {
	texts := map[ProblemKind][]string{}
	for _, g := range gaps {
		kind := Shrank
		if g.Anchor != "" && g.After == 0 {
			kind = AnchorVanished
		}
		texts[kind] = append(texts[kind], g.String())
	}
	for _, kind := range []ProblemKind{Shrank, AnchorVanished} {
		if len(texts[kind]) > 0 {
			problems = append(problems, Problem{kind, strings.Join(texts[kind], "; ")})
		}
	}
	return problems
}
