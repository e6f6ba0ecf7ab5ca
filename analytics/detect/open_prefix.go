package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/rib"
)

// spreadTime is ample for a new route to reach every peer that will take it.
const spreadTime = 10 * clock.Minute

// affectedPrefix is one prefix of an open observation.
type affectedPrefix struct {
	observation *openObservation
	// next is the same prefix in another observation. See prefixIndex.
	next *affectedPrefix

	id rib.PrefixID
	// victimPrefix is the victim's prefix: the same one, a covering one, or 0.
	victimPrefix rib.PrefixID
	victim       rib.ASN
	// forgedOrigin is the AS that the suspect put at the end of the path, or 0.
	forgedOrigin rib.ASN
	facts        fact.Stored
	// neighbors is the pair between which it was first leaked, and laterNeighbors are the others.
	neighbors      aspath.Pair
	laterNeighbors []aspath.Pair

	// routes counts those that peers hold, and since is when it last rose from zero.
	routes uint32
	since  clock.Time
	// lost is nil unless some of its routes were lost from sight.
	lost *lostRoutes
	// dumpedWithout is when a peer's new table last lacked the route that it had.
	dumpedWithout clock.Time
	// displacements counts the clean routes that it replaced, up to takeoverPeers.
	displacements uint8
	// reviewed is set if there is no need to look whether the victim's routes stay.
	// reviewedAt is the latest change that this was done for, and lookedAt when it was last done ahead of time.
	reviewed             bool
	reviewedAt, lookedAt clock.Time
	// victimLeftLater is set if the victim's routes went only after they had competed. They may then return.
	victimLeftLater bool
	// meant is a prefix one keystroke from it that the suspect has since announced, or 0.
	meant rib.PrefixID
}

// conflictsWithHistory reports whether the origin is suspicious even without a violation.
func (p *affectedPrefix) conflictsWithHistory() bool {
	return p.facts.Has(fact.OriginConflict) || p.facts.Has(fact.MoreSpecific) || p.facts.Has(fact.Unannounced)
}

// addFacts adds the facts of one of the prefix's routes.
func (p *affectedPrefix) addFacts(c *candidate) {
	if c.facts.Has(fact.Displaced) && p.displacements < takeoverPeers {
		p.displacements++
	}
	added := c.facts.Minus(p.facts.Set)
	if added == (fact.Set{}) {
		return
	}
	for tag := range added.All() {
		p.addFact(tag, c.factAS[tag])
	}
	p.observation.changed()
}

// addFact adds a fact that the prefix lacks.
func (p *affectedPrefix) addFact(tag fact.Fact, as rib.ASN) {
	o := p.observation
	p.facts.Add(tag)
	o.facts.Add(tag)
	o.factPrefixes[tag]++
	if o.factPrefixes[tag] == 1 {
		o.factAS[tag] = as
	}
}

// removeFacts removes those of the facts that the prefix has.
func (p *affectedPrefix) removeFacts(tags fact.Set) {
	for tag := range p.facts.Intersect(tags).All() {
		p.facts.Remove(tag)
		p.observation.factPrefixes[tag]--
		p.observation.changed()
	}
}

// addRoute counts a route that a peer now holds.
func (p *affectedPrefix) addRoute(t *tracker, r *route) {
	o := p.observation
	if p.unseen() {
		o.unseenPrefixes--
	}
	p.regain(r.PeerID)
	p.routes++
	if p.routes == 1 {
		p.since = r.arrived
		o.heldPrefixes++
	}
	// With updates alone, a peer that sends the route late has most likely had it
	// all along, so it is no sign of the route spreading.
	if r.hasBaseline() || o.clock.Since(p.since) < spreadTime {
		atOnce := p.routes
		if atOnce > o.peakRoutes && r.Session.Router {
			atOnce = t.sessionsWith(p, r.Peer)
		}
		if atOnce > o.peakRoutes {
			o.peakRoutes = atOnce
			o.changed()
		}
		if atOnce == o.peakRoutes && atOnce > o.peakNetworks {
			t.countNetworksWith(p, r.Peer)
		}
	}
	o.addRoute(r)
	o.noteSize(r.arrived)
}

// removeRoute counts a route that a peer no longer holds.
func (p *affectedPrefix) removeRoute(c *Change) {
	o := p.observation
	p.routes--
	if p.routes == 0 {
		o.heldPrefixes--
		if c.Event == rib.Rescore && !o.hasEvent(eventValid) {
			o.addEvent(eventValid, 0, c.Prefix)
		}
		lasted := o.clock.Since(p.since)
		if c.Flushed {
			// A lost session says nothing of how long the route would have stayed.
			lasted = max(lasted, clock.Seconds(model.Brief))
		}
		if lasted > o.longestSeconds {
			o.longestSeconds = lasted
			o.changed()
		}
	}
	o.removeRoute(c)
}
