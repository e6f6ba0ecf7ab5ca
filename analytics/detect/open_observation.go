package detect

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/rib"
)

// openObservation is an observation that the tracker can still change.
type openObservation struct {
	// Observation lacks its victims, its neighbours and the evidence that this
	// build knows. They are counted below, and snapshot fills them in.
	Observation

	clock *clock.Clock
	queue *drainQueue

	affected []*affectedPrefix
	// routes counts those that peers hold.
	routes uint32
	// unseenPrefixes counts the affected prefixes that are unseen, and lostBecause
	// says how the latest route was lost from sight.
	unseenPrefixes uint32
	lostBecause    string
	// unseenSeconds is how long it was unseen before sight returned, in all.
	unseenSeconds uint32
	// heldPrefixes and heldPeers count those that have a route in sight.
	heldPrefixes, heldPeers uint32
	// peersBeforeReturn is the most that it had before it last came back. returning is set until that return counts.
	peersBeforeReturn uint32
	returning         bool
	// recent has what joined within burstWindow. burstPrefixes and burstVictims are its sums.
	recent                      []joined
	burstPrefixes, burstVictims uint32

	// facts has each that some prefix has had. factPrefixes counts the prefixes
	// that have it now, and factAS is the AS that it is about.
	facts        fact.Set
	factPrefixes [fact.Count]uint32
	factAS       [fact.Count]rib.ASN
	// victimCounts and neighborCounts count prefixes.
	victimCounts   map[rib.ASN]uint32
	neighborCounts map[aspath.Pair]uint32

	// furtherVictims, in order, are those that victimCounts lacked when they came.
	furtherVictims []rib.ASN
	// isCarried has the prefixes of Observation.carried.
	isCarried map[netip.Prefix]bool

	// witnessRoutes counts the routes of each witness, and witnessIndex finds one among many.
	witnessRoutes []uint32
	witnessIndex  map[session]int
	// witnessByPeer caches the index of a witness, plus one, for the lowest peer IDs.
	witnessByPeer [128]uint16

	// queued is set while it waits to be drained.
	queued bool
	// retired is set once it can change no more.
	retired bool
}

func newOpenObservation(c *clock.Clock, queue *drainQueue) *openObservation {
	return &openObservation{
		clock:          c,
		queue:          queue,
		victimCounts:   map[rib.ASN]uint32{},
		neighborCounts: map[aspath.Pair]uint32{},
	}
}

func (o *openObservation) hasViolation() bool { return o.facts.HasAny(fact.Violations) }

// accepts reports whether a candidate of the same identity is part of the same event.
func (o *openObservation) accepts(c *candidate) bool {
	now := o.clock.Time()
	switch {
	case o.basis == baseline || now.Sub(o.Start) < joinWindow:
		return true
	case now.Sub(o.lastJoined) >= joinWindow:
		return false
	case o.Kind == Hijack || o.pattern != "":
		return true
	}
	// A large network shows a new valley every so often. So after its first
	// hour, a leak takes only routes that go to a neighbour that it already has.
	for neighbors := range o.neighborCounts {
		if neighbors.Second() == c.neighbors.Second() {
			return true
		}
	}
	return false
}

// changed records that the observation has changed just now.
func (o *openObservation) changed() { o.changedAt(o.clock.Now) }

// changedQuietly records a change that is not one to the routes, so that the time of the latest change stays.
func (o *openObservation) changedQuietly() { o.changedAt(clock.FromTime(o.Last)) }

func (o *openObservation) changedAt(at clock.Time) {
	// A revision is the time and then a count within that second, so it does not
	// depend on how often the clock was advanced.
	const revisionsPerSecond = 1 << 24
	if t := clock.ToTime(at); t.After(o.Last) {
		o.Last = t
		o.Revision = uint64(at) * revisionsPerSecond
	} else {
		o.Revision++
	}
	o.queue.add(o)
}

// addEvent adds to the timeline something that has happened just now.
func (o *openObservation) addEvent(what event, number uint32, prefix netip.Prefix) {
	o.addToTimeline(timelineEntry{o.clock.Time(), what, number, prefix})
	o.changed()
}

// countPrefix counts a prefix that is new to the observation.
func (o *openObservation) countPrefix(c *candidate, r *route) {
	o.prefixes.add(r.Prefix)
	o.classes.known[c.class]++
	if c.victim != 0 {
		o.victimCounts[c.victim]++
	}
	if c.secondVictim != 0 && c.secondVictim != c.victim {
		o.victimCounts[c.secondVictim]++
	}
	if c.neighbors != 0 {
		o.neighborCounts[c.neighbors]++
		o.notePair(c, r)
	}
	o.countOtherSuspect(c.otherSuspect)
	o.noteGuesses(c)
	switch n := o.prefixes.count; n {
	case 1:
		o.addToTimeline(timelineEntry{o.Start, eventStart, r.Peer.AS, r.Prefix})
		o.changed()
	case 10, 100, 1000, 10_000, 100_000:
		o.addToTimeline(timelineEntry{time: clock.ToTime(r.arrived), event: eventGrew, number: n})
		o.changed()
	default:
		o.changed()
	}
}

// countOtherSuspect counts a prefix for which an AS, which may be 0, fits as well as the suspect.
func (o *openObservation) countOtherSuspect(as rib.ASN) {
	const maxOtherSuspects = 16
	if i := slices.IndexFunc(o.otherSuspects, func(t tally[rib.ASN]) bool { return t.key == as }); i >= 0 {
		o.otherSuspects[i].prefixes++
	} else if as != 0 && len(o.otherSuspects) < maxOtherSuspects {
		o.otherSuspects = append(o.otherSuspects, tally[rib.ASN]{as, 1})
	}
}

// end records that the last route is gone.
func (o *openObservation) end(at clock.Time) {
	o.End = clock.ToTime(at)
	o.UnseenSince, o.UnseenBecause = time.Time{}, ""
	o.addToTimeline(timelineEntry{time: o.End, event: eventEnd})
	o.lostWitnesses = nil
	o.noteSize(at)
	o.changedAt(at)
}

// loseSight records that no route is left in sight, though not all were seen to go.
func (o *openObservation) loseSight(at clock.Time) {
	o.UnseenSince, o.UnseenBecause = clock.ToTime(at), o.lostBecause
	o.addToTimeline(timelineEntry{time: o.UnseenSince, event: eventUnseen})
	o.changed()
}

// settle ends an observation whose routes have lasted so long that they are normal.
func (o *openObservation) settle(at clock.Time) {
	o.End = clock.ToTime(at)
	o.longestSeconds = max(o.longestSeconds, clock.Seconds(model.Brief))
	// Across a gap in the data, nobody knows how long the routes lasted.
	noGap := o.clock.FirstChange <= clock.FromTime(o.Start) && o.clock.LatestChange+clock.Day >= at
	if noGap {
		o.facts.Add(fact.LongStanding)
		o.factPrefixes[fact.LongStanding] = o.prefixes.count
	}
	for i := range o.witnesses {
		if o.witnessRoutes[i] > 0 {
			o.witnesses[i].Last = o.End
		}
	}
	o.addToTimeline(timelineEntry{time: o.End, event: eventSettled})
	o.changedAt(at)
}

// snapshot returns an observation that later changes leave alone.
func (o *openObservation) snapshot() Observation {
	s := o.Observation
	s.prefixes = o.prefixes.snapshot()
	s.carried = slices.Clip(o.carried)
	s.victims = tallies(o.victimCounts)
	for _, as := range o.furtherVictims {
		if o.victimCounts[as] == 0 {
			s.victims = append(s.victims, tally[rib.ASN]{as, 1})
		}
	}
	s.neighbors = tallies(o.neighborCounts)
	s.pairs = slices.Clone(o.pairs)
	s.counts = o.allFacts()
	s.otherSuspects, s.guessed = slices.Clone(o.otherSuspects), slices.Clone(o.guessed)
	s.sizes, s.lostWitnesses = slices.Clone(o.sizes), slices.Clone(o.lostWitnesses)
	s.witnesses = slices.Clone(o.witnesses)
	s.examples = slices.Clip(o.examples)
	s.timeline = slices.Clone(o.timeline)
	return s
}

// allFacts returns the facts that hold, and then those that a newer build left in a checkpoint.
func (o *openObservation) allFacts() []factCount {
	var all []factCount
	for tag := range o.facts.All() {
		if o.factPrefixes[tag] > 0 {
			all = append(all, factCount{tag.String(), o.factPrefixes[tag], o.factAS[tag]})
		}
	}
	return append(all, o.counts...)
}

// setFacts is the reverse of allFacts.
func (o *openObservation) setFacts(all []factCount) {
	o.counts = nil
	for _, count := range all {
		tag, known := fact.Named(count.name)
		if !known {
			o.counts = append(o.counts, count)
			continue
		}
		o.facts.Add(tag)
		o.factPrefixes[tag] = count.prefixes
		o.factAS[tag] = count.as
	}
}
