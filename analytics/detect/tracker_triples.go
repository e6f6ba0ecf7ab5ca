package detect

import (
	"cmp"
	"maps"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/rib"
)

// surgeRoutes is the fewest new routes that make a familiar triple a new leak.
const surgeRoutes = 200

// asTriple is a leaker with its neighbours. In the path 64501 64511 64500 64496,
// the leaker AS64511 passed a route from AS64500 to AS64501.
type asTriple struct{ leaker, from, to rib.ASN }

func (a asTriple) compare(b asTriple) int {
	return cmp.Or(cmp.Compare(a.leaker, b.leaker), cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
}

// leakTriple is the history of a triple that looks like a leak. Many are always
// there, because the relationships are wrong or two networks have agreed on it.
type leakTriple struct {
	asTriple
	history.Entry
	// observation takes the triple's prefixes. It is nil while the triple is normal.
	observation *openObservation
	// startFacts say whether the triple was new when it got its observation. All
	// its prefixes get them.
	startFacts fact.Stored
	// routes counts those that peers hold, and peakRoutes is the most so far.
	routes, peakRoutes uint32
	// newRoutes counts those that came since windowStart, when peakRoutes was peakBefore.
	windowStart           clock.Time
	newRoutes, peakBefore uint32
}

func (t *leakTriple) age(now clock.Time) time.Duration {
	return time.Duration(now-t.Since) * time.Second
}

// countNewRoute watches for a surge. A triple that has always carried 10 routes
// may one day carry a full table. So if a familiar triple doubles within
// burstWindow, by surgeRoutes or more, it is treated as never seen before.
func (t *leakTriple) countNewRoute(now clock.Time) {
	if now-t.windowStart >= clock.Seconds(burstWindow) {
		t.windowStart = now
		t.newRoutes = 0
		t.peakBefore = t.peakRoutes
	}
	t.newRoutes++
	familiar := t.Normal(now) || t.observation != nil && (t.observation.basis == baseline || t.age(now) >= joinWindow)
	if familiar && t.newRoutes >= max(surgeRoutes, t.peakBefore) {
		t.Entry = history.Entry{Since: now, Seen: now, Trust: history.Provisional}
		t.observation = nil
	}
}

// leakTriples has the triples that a source has shown.
type leakTriples map[asTriple]*leakTriple

// get returns the history of a triple, and starts one if there is none.
func (ts leakTriples) get(ases asTriple, now clock.Time) *leakTriple {
	t := ts[ases]
	if t == nil {
		t = &leakTriple{asTriple: ases, Entry: history.Entry{Since: now, Trust: history.Provisional}}
		ts[ases] = t
	}
	return t
}

// releaseRetired ends the dispute over each triple whose observation has retired.
func (ts leakTriples) releaseRetired() {
	for _, t := range ts {
		o := t.observation
		if o == nil || !o.retired {
			continue
		}
		t.observation = nil
		t.Trust = history.Lapsed
		if o.routes > 0 || o.basis == baseline && !o.hasViolation() {
			t.Trust = history.Accepted
		}
	}
}

// forget drops the triples that have been out of use since before cutoff.
func (ts leakTriples) forget(cutoff clock.Time) {
	maps.DeleteFunc(ts, func(_ asTriple, t *leakTriple) bool {
		return t.routes == 0 && t.observation == nil && t.Seen < cutoff
	})
}
