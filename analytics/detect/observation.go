package detect

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/rib"
)

// keyBytes is the length of the hash in an observation's key.
const keyBytes = 12

// Observation is what one source saw of one incident. A store keeps the newest
// version for each Key, as [Observation.MarshalBinary] gives it; the exported
// fields are all that it needs to know. It does not change once drained.
type Observation struct {
	// Key is unique among all sources, and the same in every version and run.
	Key string
	// Revision grows from one version to the next.
	Revision uint64
	Source   string
	Kind     Kind
	Suspect  rib.ASN
	// Start is the first route and Last the latest change, or the latest
	// midnight through which it went on. End is zero until the last route is
	// seen to go; it becomes zero again if one returns.
	Start, Last, End time.Time
	// UnseenSince is when sight of the last route was lost, and UnseenBecause says
	// how. UnseenSince is zero while a route is in sight, and means nothing once End is set.
	UnseenSince   time.Time
	UnseenBecause string

	basis evidenceBasis
	// forged is set if the suspect is not the origin but an AS in front of it.
	forged bool
	// pattern is how a leak showed, if not by the verdicts on its routes.
	pattern pattern
	// dataSince is when the source's data had begun, or resumed after a gap. It is 0 if that is not known.
	dataSince clock.Time
	// lastJoined is when the latest prefix joined.
	lastJoined time.Time
	prefixes   prefixSet
	// carried has further prefixes that a leak carried. They are no part of its evidence.
	carried []netip.Prefix
	// victimsCut is set if release 1.0.0 may have left out victims, and completed
	// if stored routes have since supplied all that it left out.
	victimsCut, completed bool
	// These four count prefixes. neighbors has the ASes that a leaker learned
	// routes from and passed them to.
	classes   classCounts
	victims   []tally[rib.ASN]
	neighbors []tally[aspath.Pair]
	counts    []factCount
	// pairs has more on the neighbours, in order of appearance. Release 1.0.0 had none.
	pairs []neighborPair
	// otherSuspects counts the prefixes for which each fits as well as the suspect.
	otherSuspects []tally[rib.ASN]
	// guessed has, in order, the neighbours whose link to a leaker is not listed.
	guessed []rib.ASN
	// adoptedAt is when a surge or a flood took over the routes that had arrived before it was known as one.
	adoptedAt clock.Time
	// carriedBefore is how many origins had been seen behind a leaker. Release 1.0.0 left carriedKnown false.
	carriedBefore uint32
	carriedKnown  bool
	// sizes is the most that was held in each step of time, and sizeDoublings how often
	// the step has doubled. peak is the greatest, and held the latest. Release 1.0.0 had none.
	sizes         []level
	sizeDoublings uint8
	peak, held    level
	// routesSeen counts the announcements of a hijack that were checked against a list of
	// transit-free networks, and routesViaTransitFree those that passed one.
	routesSeen, routesViaTransitFree uint32
	// returns counts how often it came back after it had ended.
	returns uint32
	// cleared is set if it ended because new RPKI data or a new watch list allowed its last route.
	cleared bool
	// peakBurstPrefixes and peakBurstVictims are the most that joined within burstWindow.
	peakBurstPrefixes, peakBurstVictims uint32
	// peakRoutes is the most routes that one prefix had at a time.
	peakRoutes uint32
	// peakNetworks is the most ASes whose peers held those. Release 1.0.0 left it 0.
	peakNetworks uint32
	// longestSeconds is the longest time for which a prefix had routes without a break.
	longestSeconds uint32
	// withdrawn is set if a peer withdrew or replaced one of the routes, unless
	// it was new RPKI data that cleared the last of them.
	withdrawn bool
	// feedingASes is how many ASes fed the source with the address family.
	feedingASes uint32
	// peers counts the witnesses. Release 1.0.0 listed only maxWitnesses of them.
	peers     uint32
	witnesses []Witness
	// lostWitnesses has the indexes of those whose last route was lost from sight.
	lostWitnesses []int
	examples      []Example
	timeline      []timelineEntry
}

// factCount is a fact that holds for some of an observation's prefixes.
// It goes by name, since another build may have recorded it.
type factCount struct {
	name     string
	prefixes uint32
	// as is the AS that it is about, or 0.
	as rib.ASN
}

// classCounts counts an observation's prefixes by class.
type classCounts struct {
	known [classCount]uint32
	// unknown has the names of the classes that only a newer build knows.
	unknown []tally[string]
}

// evidenceBasis splits a suspect's routes into separate observations, so that
// its everyday oddities can neither hide a new event nor make it look older.
// The numbers are stored and go into IDs, so new ones go at the end.
type evidenceBasis uint8

const (
	unexplained evidenceBasis = iota // new, with no ordinary reason
	explained                        // new, with one of fact.Explanations
	baseline                         // already there when monitoring began
	basisCount
)

// pattern is a behaviour that shows a leak. The names are stored and go into IDs.
type pattern string

const (
	surgePattern pattern = "surge"
	floodPattern pattern = "flood"
)

// identity is what the routes of one observation have in common.
type identity struct {
	kind    Kind
	suspect rib.ASN
	basis   evidenceBasis
	forged  bool
	pattern pattern
}

func (o *Observation) identity() identity {
	return identity{o.Kind, o.Suspect, o.basis, o.forged, o.pattern}
}

// hash makes an observation's key or an incident's ID. Stores and users keep
// those, so what goes into it must never change.
func (id identity) hash(at int64, source string, bytes int) string {
	if id.pattern != "" {
		source += " " + string(id.pattern)
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %t %d %s", id.kind, id.suspect, id.basis, id.forged, at, source))
	return hex.EncodeToString(sum[:bytes])
}

// inSight reports whether a peer that can be heard holds one of the routes.
func (o *Observation) inSight() bool { return o.End.IsZero() && o.UnseenSince.IsZero() }

// unseen reports whether the routes are out of sight, and were not seen to go.
func (o *Observation) unseen() bool { return o.End.IsZero() && !o.UnseenSince.IsZero() }

// seenUntil returns when the routes went or were lost from sight, or zero if neither.
func (o *Observation) seenUntil() time.Time {
	if o.End.IsZero() {
		return o.UnseenSince
	}
	return o.End
}

// lastChange is Last without the midnights, and without the times at which only the evidence was reviewed.
func (o *Observation) lastChange() time.Time {
	// Release 1.0.0 kept no sizes, so its Last is the best that is known, unless it is a midnight.
	if len(o.sizes) == 0 && clock.FromTime(o.Last)%clock.Day != 0 && !o.wasInterrupted() {
		return o.Last
	}
	last := later(later(o.Start, o.End), o.lastJoined)
	if len(o.sizes) > 0 {
		last = later(last, clock.ToTime(o.held.at))
	}
	for _, w := range o.witnesses {
		last = later(last, later(w.First, w.Last))
	}
	for _, e := range o.timeline {
		if e.event != eventInterrupted {
			last = later(last, e.time)
		}
	}
	return last
}

func (o *Observation) victimASes() []rib.ASN {
	ases := make([]rib.ASN, len(o.victims))
	for i, t := range o.victims {
		ases[i] = t.key
	}
	return ases
}

// hasUnknownParts reports whether a newer build recorded a fact, class, timeline
// event or basis that this one does not know.
func (o *Observation) hasUnknownParts() bool {
	unknownTag := func(count factCount) bool {
		_, known := fact.Named(count.name)
		return !known && !slices.Contains(v1Tags[:], count.name)
	}
	unknownEvent := func(e timelineEntry) bool { return !e.event.known() }
	return slices.ContainsFunc(o.counts, unknownTag) || slices.ContainsFunc(o.timeline, unknownEvent) ||
		len(o.classes.unknown) > 0 || o.basis >= basisCount
}

// OutOfSight returns the next version of an observation whose source has not been
// heard since time t, for the given reason. One that has ended, or is already
// unseen, is returned as it is.
func (o Observation) OutOfSight(t time.Time, why string) Observation {
	if o.inSight() {
		o.UnseenSince, o.UnseenBecause = clock.ToTime(max(clock.FromTime(t), clock.FromTime(o.Start))), why
		o.Revision++
	}
	return o
}

// Interrupted returns the next version of an open observation that its detector
// no longer knows at time t, having been set back to a checkpoint. It is unseen.
// If the source finds the same routes anew, [Merge] takes both for one incident.
func (o Observation) Interrupted(t time.Time) Observation {
	t = clock.ToTime(clock.FromTime(t))
	if t.After(o.Last) {
		o.Last = t
	}
	if o.inSight() {
		o = o.OutOfSight(o.Last, "monitoring was interrupted")
	} else {
		o.Revision++
	}
	if !o.wasInterrupted() {
		o.timeline = slices.Clone(o.timeline)
		o.addToTimeline(timelineEntry{time: o.Last, event: eventInterrupted})
	}
	return o
}
