package detect

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/rib"
)

// A victim's new route is a response to a hijack if it comes between these times after it.
const minResponseDelay, maxResponseDelay = clock.Minute, 3 * clock.Hour

// tracker keeps the observations that can still change. It groups suspicious
// routes into them, follows those routes until they are gone, and then retires
// the observation and tells the history how it ended.
type tracker struct {
	source         string
	settle, reopen time.Duration
	// remember is how long an unseen observation waits for sight to return.
	remember time.Duration
	clock    *clock.Clock
	tables   *rib.Tables
	history  *history.History

	// open is in order of start, and latest has the last of each identity.
	open     []*openObservation
	latest   map[identity]*openObservation
	changed  drainQueue
	byPrefix prefixIndex
	triples  leakTriples
	routes   membershipTable
	exits    exitIndex
	// surges has the routes that may become a leak by their number, and floods the more-specifics.
	surges, floods surges

	// lostPeers has at least the peers at which some prefix has lost routes.
	lostPeers peerSet
	// silentSince is when the latest gap in the data began, or 0.
	silentSince clock.Time
}

func newTracker(cfg Config, source string, c *clock.Clock, tables *rib.Tables, h *history.History) *tracker {
	return &tracker{
		source: source, settle: cfg.Settle, reopen: cfg.Reopen, remember: cfg.History, clock: c, tables: tables, history: h,
		latest: make(map[identity]*openObservation), triples: make(leakTriples),
		surges: make(surges), floods: make(surges),
	}
}

// observationFor returns the observation that a candidate belongs to, which may be a new one.
func (t *tracker) observationFor(kind Kind, c *candidate) *openObservation {
	id := identity{kind, c.suspect, c.basis(), c.forged, c.pattern}
	if o := t.latest[id]; o != nil && !t.tooOldToGrow(o) && o.accepts(c) {
		return o
	}
	o := t.newObservation()
	o.Observation = Observation{
		Key:        id.hash(int64(t.clock.Now), t.source, keyBytes),
		Source:     t.source,
		Kind:       id.kind,
		Suspect:    id.suspect,
		Start:      t.clock.Time(),
		basis:      id.basis,
		forged:     id.forged,
		pattern:    id.pattern,
		dataSince:  t.clock.FirstChange,
		lastJoined: t.clock.Time(),
	}
	if kind == Leak {
		o.carriedBefore, o.carriedKnown = uint32(t.history.Reach.Established(c.suspect)), true
	}
	t.open = append(t.open, o)
	t.latest[id] = o
	return o
}

func (t *tracker) newObservation() *openObservation { return newOpenObservation(t.clock, &t.changed) }

// tooOldToGrow reports whether an observation takes no more prefixes. That
// bounds the memory of one that never ends.
func (t *tracker) tooOldToGrow(o *openObservation) bool {
	return t.clock.Since(clock.FromTime(o.Start)) >= clock.Seconds(t.settle)
}

// addPrefix adds the route's prefix to an observation. It is not timely if it
// came in a table, or long after its leak triple appeared. It is then no part of
// a burst, and does not extend the time in which other prefixes may join.
func (t *tracker) addPrefix(o *openObservation, c *candidate, r *route, timely bool) *affectedPrefix {
	p := &affectedPrefix{observation: o, id: r.PrefixID, victimPrefix: c.victimPrefix, victim: c.victim, neighbors: c.neighbors}
	p.reviewed = p.victimPrefix == p.id && t.hardlySeen(r)
	o.affected = append(o.affected, p)
	t.byPrefix.add(p)
	o.countPrefix(c, r)
	if c.neighbors != 0 && o.neighborCounts[c.neighbors] == 1 {
		t.exits.add(o, c.neighbors)
	}
	if timely {
		if t.clock.Time().Sub(o.lastJoined) >= burstWindow {
			t.exits.addAll(o) // A sweep may have dropped it.
		}
		o.lastJoined = t.clock.Time()
		o.countInBurst(r.arrived, o.victimCounts[c.victim] == 1)
		if o.peakBurstPrefixes == model.MassiveBurst {
			t.exits.addAll(o)
		}
	}
	p.addFacts(c)
	p.offerExample(t.tables, r, true)
	return p
}

// updatePrefix adds what a further route shows of a prefix, and returns p.
func (t *tracker) updatePrefix(p *affectedPrefix, c *candidate, r *route) *affectedPrefix {
	p.removeFacts(fact.OfEveryRoute.Minus(c.facts))
	c.facts = c.facts.Minus(fact.OfEveryRoute)
	p.addFacts(c)
	if c.victim != p.victim {
		p.observation.addFurtherVictim(c.victim)
	}
	p.offerExample(t.tables, r, false)
	return p
}

// noteResponse takes a new, unsuspicious route, and looks for hijacks of its
// origin that it counters. A victim whose /24 is hijacked announces that /24 or
// its two /25s.
func (t *tracker) noteResponse(r *route) {
	var buf [8]rib.PrefixID
	for _, id := range t.history.Origins.AppendCovering(append(buf[:0], r.PrefixID), r.Prefix) {
		for p := range t.byPrefix.all(id) {
			o := p.observation
			if o.Kind != Hijack || o.basis != unexplained || p.routes == 0 {
				continue
			}
			if delay := t.clock.Since(p.since); delay < minResponseDelay || delay > maxResponseDelay {
				continue
			}
			if p.victim == r.path.origin && !slices.Contains(r.path.hops, o.Suspect) {
				var c candidate
				c.add(fact.VictimResponse, p.victim)
				p.addFacts(&c)
				o.addEvent(eventResponse, p.victim, r.Prefix)
			}
		}
	}
}
