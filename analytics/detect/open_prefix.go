package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/evidence"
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
	tags         evidence.Stored

	// routes counts those that peers hold, and since is when it last rose from zero.
	routes uint32
	since  clock.Time
	// lost is nil unless some of its routes were lost from sight.
	lost *lostRoutes
	// dumpedWithout is when a peer's new table last lacked the route that it had.
	dumpedWithout clock.Time
	// displacements counts the clean routes that it replaced, up to wideNetworks.
	displacements uint8
	// reviewed is set once it is known whether the victim's routes stayed.
	reviewed bool
	// burstPending is set while the prefix waits to be counted in a burst. From
	// one peer with no baseline, a flood may be a mere change of best paths.
	burstPending bool
	// firstOfVictim is set if it added its victim to the observation.
	firstOfVictim bool
}

// conflictsWithHistory reports whether the origin is suspicious even without a violation.
func (p *affectedPrefix) conflictsWithHistory() bool {
	return p.tags.Has(evidence.OriginConflict) || p.tags.Has(evidence.MoreSpecific) || p.tags.Has(evidence.Unannounced)
}

// addTags adds the tags of one of the prefix's routes.
func (p *affectedPrefix) addTags(c *candidate) {
	if c.tags.Has(evidence.Displaced) && p.displacements < wideNetworks {
		p.displacements++
	}
	added := c.tags.Minus(p.tags.Set)
	if added == (evidence.Set{}) {
		return
	}
	for tag := range added.All() {
		p.addTag(tag, c.tagAS[tag])
	}
	p.observation.changed()
}

// addTag adds a tag that the prefix lacks.
func (p *affectedPrefix) addTag(tag evidence.Tag, as rib.ASN) {
	o := p.observation
	p.tags.Add(tag)
	o.tags.Add(tag)
	o.tagPrefixes[tag]++
	if o.tagPrefixes[tag] == 1 {
		o.tagAS[tag] = as
	}
}

// removeTags removes those of the tags that the prefix has.
func (p *affectedPrefix) removeTags(tags evidence.Set) {
	for tag := range p.tags.Intersect(tags).All() {
		p.tags.Remove(tag)
		p.observation.tagPrefixes[tag]--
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
		p.since = o.clock.Now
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
		if p.burstPending && (p.routes > 1 || r.hasBaseline() || o.feedingASes == 1) {
			p.burstPending = false
			o.countInBurst(p.firstOfVictim)
			if o.peakBurstPrefixes == massiveBurstPrefixes {
				t.exits.addAll(o)
			}
		}
	}
	o.addRoute(r)
}

// removeRoute counts a route that a peer no longer holds.
func (p *affectedPrefix) removeRoute(c *Change) {
	o := p.observation
	p.routes--
	if p.routes == 0 {
		if c.Event == rib.Rescore && !o.hasEvent(eventValid) {
			o.addEvent(eventValid, 0, c.Prefix)
		}
		lasted := o.clock.Since(p.since)
		if c.Flushed {
			// A lost session says nothing of how long the route would have stayed.
			lasted = max(lasted, clock.Seconds(briefDuration))
		}
		if lasted > o.longestSeconds {
			o.longestSeconds = lasted
			o.changed()
		}
	}
	o.removeRoute(c)
}
