package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
)

// An observation keeps at most maxSizes sizes. They are firstSizeStep seconds
// apart or more, and that doubles whenever there would be too many.
const maxSizes, firstSizeStep = 64, 10

// level is how much of an observation is held at a time.
type level struct {
	at              clock.Time
	prefixes, peers uint32
}

func (l level) exceeds(other level) bool {
	return l.prefixes > other.prefixes || l.prefixes == other.prefixes && l.peers > other.peers
}

// raise takes the greater of each count. The time is that of the level that exceeds the other.
func (l *level) raise(other level) {
	if other.exceeds(*l) {
		l.at = other.at
	}
	l.prefixes, l.peers = max(l.prefixes, other.prefixes), max(l.peers, other.peers)
}

// atMost lowers the count of prefixes, though not to 0.
func (l level) atMost(prefixes uint32) level {
	l.prefixes = min(l.prefixes, max(prefixes, 1))
	return l
}

func (l level) equals(other level) bool {
	return l.prefixes == other.prefixes && l.peers == other.peers
}

// noteSize records what is held at a time. A prefix that is out of sight still counts,
// and so do the peers that were lost while no other is in sight.
//
// Stored rows do not show the order of two prefixes' updates within a second. So that
// they give the same peak, a count of prefixes is a high only once its second is over.
func (o *openObservation) noteSize(at clock.Time) {
	now := level{max(at, o.held.at), o.heldPrefixes + o.unseenPrefixes, o.heldPeers}
	switch {
	case now.prefixes == 0:
		now.peers = 0
	case now.peers == 0:
		now.peers = max(uint32(len(o.lostWitnesses)), 1)
	}
	if now.equals(o.held) {
		return
	}
	if now.at > o.held.at {
		o.endSecond()
	}
	o.peak.raise(now.atMost(o.peak.prefixes))
	before, n := o.held, len(o.sizes)
	o.held = now
	o.changedAt(now.at)
	if n > 0 && now.at-o.sizes[n-1].at < firstSizeStep<<o.sizeDoublings {
		o.sizes[n-1].peers = max(o.sizes[n-1].peers, now.peers)
		o.sizes[n-1].prefixes = max(o.sizes[n-1].prefixes, min(now.prefixes, 1))
		return
	}
	// What stayed after the latest step's changes was held until now.
	if n > 0 && !before.equals(o.sizes[n-1]) && max(before.at, o.sizes[n-1].at+1) < now.at {
		before.at = max(before.at, o.sizes[n-1].at+1)
		o.sizes = append(o.sizes, before)
	}
	o.sizes = append(o.sizes, now.atMost(before.prefixes))
	for len(o.sizes) > maxSizes {
		o.sizeDoublings++
		o.sizes = coarsen(o.sizes, firstSizeStep<<o.sizeDoublings)
	}
}

// endSecond counts the prefixes that are held in the peak and in the latest step.
func (o *Observation) endSecond() {
	if n := len(o.sizes); n > 0 {
		o.peak.raise(o.held)
		o.sizes[n-1].prefixes = max(o.sizes[n-1].prefixes, o.held.prefixes)
	}
}

// countReturn counts a return once it has reached half as many peers as before.
// One that reaches over twice as many is another event, to which the earlier ones do not add.
func (o *openObservation) countReturn() {
	if o.returning && 2*o.heldPeers >= o.peersBeforeReturn {
		o.returning = false
		o.returns++
	}
	if o.heldPeers > 2*o.peersBeforeReturn {
		o.returns = 0
	}
}

// coarsen joins, in place, the levels that are less than a step apart. It keeps the greater.
func coarsen(levels []level, step uint32) []level {
	kept := levels[:1]
	for _, l := range levels[1:] {
		if last := &kept[len(kept)-1]; l.at-last.at >= step {
			kept = append(kept, l)
		} else {
			last.raise(level{last.at, l.prefixes, l.peers})
		}
	}
	return kept
}

// joined counts the prefixes and victims that were new to an observation in one second.
type joined struct {
	at                clock.Time
	prefixes, victims uint32
}

// countInBurst counts a prefix that is believed to be new. The largest burst is
// the most that joined within any burstWindow.
func (o *openObservation) countInBurst(at clock.Time, firstOfVictim bool) {
	if n := len(o.recent); n == 0 || o.recent[n-1].at < at {
		o.recent = append(o.recent, joined{at: at})
	}
	last := &o.recent[len(o.recent)-1]
	last.prefixes++
	o.burstPrefixes++
	if firstOfVictim {
		last.victims++
		o.burstVictims++
	}
	old := 0
	for last.at-o.recent[old].at >= clock.Seconds(burstWindow) {
		o.burstPrefixes -= o.recent[old].prefixes
		o.burstVictims -= o.recent[old].victims
		old++
	}
	o.recent = slices.Delete(o.recent, 0, old)
	o.peakBurstPrefixes = max(o.peakBurstPrefixes, o.burstPrefixes)
	o.peakBurstVictims = max(o.peakBurstVictims, o.burstVictims)
}

// joinedSince returns how many prefixes have joined after a time within the last burstWindow.
func (o *openObservation) joinedSince(t clock.Time) uint32 {
	n := o.burstPrefixes
	for _, j := range o.recent {
		if j.at > t {
			break
		}
		n -= j.prefixes
	}
	return n
}

// recount rebuilds the sums that a checkpoint leaves out.
func (o *openObservation) recount() {
	o.burstPrefixes, o.burstVictims = 0, 0
	for _, j := range o.recent {
		o.burstPrefixes += j.prefixes
		o.burstVictims += j.victims
	}
	for _, p := range o.affected {
		o.heldPrefixes += min(p.routes, 1)
	}
	for _, routes := range o.witnessRoutes {
		o.heldPeers += min(routes, 1)
	}
}
