package detect

import (
	"cmp"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/evidence"
	"github.com/leakscope/leakscope/rib"
)

// The points at which an incident's size and shape become evidence.
const (
	burstWindow          = 5 * time.Minute
	burstPrefixes        = 10
	largeBurstPrefixes   = 100
	massiveBurstPrefixes = 1000

	// typicalPercent is the share of the prefixes for which a tag must hold.
	typicalPercent = 20

	minWitnesses = 3

	// An incident is widely visible if wideNetworks carried it and they are
	// widePercent of those that feed a source. Many of those may send partial
	// tables, so manyNetworks are enough whatever their share.
	wideNetworks, widePercent, manyNetworks = 5, 50, 20

	manyHijackVictims = 5
	manyLeakVictims   = 50

	// briefDuration is how long path hunting may last after a withdrawal.
	briefDuration = 2 * time.Minute
	revertWithin  = 24 * time.Hour
)

// scorer works out the evidence and the score of one incident.
type scorer struct {
	in    *Incident
	parts []*Observation
	cfg   *Config

	// tags are the observed tags that count, and tagAS the AS that each one's text mentions.
	tags  evidence.Set
	tagAS [evidence.Count]rib.ASN
}

// score sets the evidence, score and severity.
func (in *Incident) score(parts []*Observation, cfg *Config) {
	s := scorer{in: in, parts: parts, cfg: cfg}
	s.poolTags()
	s.dropOverruledTags()
	if s.tags.HasAny(evidence.WatchViolations) {
		in.Watched = true
	}

	in.Evidence = []Evidence{}
	for tag := range s.tags.Without(evidence.Takeover).All() {
		s.add(tag, 0)
	}
	wide := s.addVisibility()
	// A backup route that wins only in its own corner of the Internet is no takeover.
	if wide && s.tags.Has(evidence.Takeover) {
		s.add(evidence.Takeover, 0)
	}
	if !in.Baseline {
		s.addBursts()
		s.addEnding()
	}
	if in.Watched {
		s.add(evidence.Watched, 0)
	}
	slices.SortStableFunc(in.Evidence, func(a, b Evidence) int { return cmp.Compare(b.Weight, a.Weight) })
	in.Severity = cfg.severity(in.Score)
	in.ScorePartial = slices.ContainsFunc(parts, (*Observation).hasUnknownParts)
}

// add counts a tag, unless its weight is zero. n fills in the {n} of its text.
func (s *scorer) add(tag evidence.Tag, n int) {
	if weight := s.cfg.weight(tag); weight != 0 {
		s.in.Score += weight
		s.in.Evidence = append(s.in.Evidence, Evidence{tag.String(), weight, tag.Text(s.in.SuspectAS, s.tagAS[tag], n)})
	}
}

// poolTags finds the observed tags that hold for the incident as a whole.
func (s *scorer) poolTags() {
	// A source that lacks history cannot outvote one that has it.
	inEveryPart := evidence.OfEverySource
	var total uint64
	var tagPrefixes [evidence.Count]uint64
	for _, o := range s.parts {
		var inThisPart evidence.Set
		var counts [evidence.Count]uint32
		total += uint64(o.prefixes.count)
		for _, count := range o.evidence {
			tag, known := evidence.Named(count.name)
			if !known {
				continue
			}
			counts[tag] = count.prefixes
			tagPrefixes[tag] += uint64(count.prefixes)
			s.tagAS[tag] = cmp.Or(s.tagAS[tag], count.as)
			if 2*count.prefixes > o.prefixes.count {
				inThisPart.Add(tag)
			}
		}
		// One invalid prefix is enough for rov_invalid, so the doubt about the
		// invalid prefixes needs no majority of all prefixes either.
		if invalid := counts[evidence.ROVInvalid]; invalid > 0 && counts[evidence.MaybeOld] == invalid {
			inThisPart.Add(evidence.MaybeOld)
		}
		inEveryPart = inEveryPart.Intersect(inThisPart)
	}
	for tag := range evidence.Count {
		if holdsForIncident(tag, tagPrefixes[tag], total) {
			s.tags.Add(tag)
		}
	}
	s.tags = s.tags.Minus(evidence.OfEverySource).Union(inEveryPart)
}

// holdsForIncident reports whether enough of an incident's prefixes have a tag.
func holdsForIncident(tag evidence.Tag, prefixes, total uint64) bool {
	switch {
	case prefixes == 0:
		return false
	case tag.Against():
		return 2*prefixes > total
	case evidence.Violations.Has(tag):
		return true
	default:
		// Otherwise the oddities of unrelated prefixes would add up to a high score.
		return 100*prefixes >= typicalPercent*total
	}
}

// dropOverruledTags removes the tags that others contradict or make pointless.
func (s *scorer) dropOverruledTags() {
	// No route is both invalid and made valid.
	if s.tags.Has(evidence.ROVInvalid) {
		s.tags.Remove(evidence.LooseROA)
	}
	if s.tags.HasAny(evidence.Explanations.Without(evidence.TransitNeighbor)) {
		s.tags.Remove(evidence.Unrelated)
	}
	s.tags = s.tags.Minus(s.tagsOfOtherClasses().Union(s.losingVictimTags()))
	// The owner has ruled the route out, so it matters little whether it is new.
	if s.tags.HasAny(evidence.WatchViolations) {
		s.tags.Remove(evidence.NoBaseline)
	}
	// Without history, a forgery and the response to it look just like a network
	// that announces through each of its providers in turn.
	if s.in.Class.forged() && s.tags.Has(evidence.NoBaseline) {
		s.tags.Remove(evidence.VictimResponse)
	}
}

// tagsOfOtherClasses returns the tags that do not fit the incident's class. A
// hijack with prefixes of several classes is no more certain for that.
func (s *scorer) tagsOfOtherClasses() evidence.Set {
	defining := evidence.Of(evidence.OriginConflict, evidence.Takeover, evidence.MoreSpecific,
		evidence.NewNeighbor, evidence.Unannounced, evidence.DarkSpace)
	// A route for a new prefix has no route to displace.
	definingOrDisplaced := defining.Union(evidence.Of(evidence.Displaced))
	switch s.in.Class {
	case Origin:
		return defining.Without(evidence.OriginConflict, evidence.Takeover)
	case Subprefix:
		return definingOrDisplaced.Without(evidence.MoreSpecific)
	case ForgedOrigin:
		return defining.Without(evidence.NewNeighbor)
	case ForgedOriginSubprefix:
		return definingOrDisplaced.Without(evidence.NewNeighbor, evidence.MoreSpecific)
	case Squat:
		// Unannounced space has no victim. Space with an AS0 ROA may lie within a victim's route.
		if s.tags.Has(evidence.Unannounced) {
			ofVictim := evidence.Of(evidence.VictimActive, evidence.Unrelated)
			return definingOrDisplaced.Union(ofVictim).Without(evidence.Unannounced, evidence.DarkSpace)
		}
		return definingOrDisplaced.Without(evidence.MoreSpecific)
	default:
		return evidence.Set{}
	}
}

// losingVictimTags returns the tags to drop if the victim's route was there at
// first and gone later. Among many networks, some would have kept that route had
// it still been announced. A few may well all prefer the suspect's.
func (s *scorer) losingVictimTags() evidence.Set {
	if !s.tags.Has(evidence.VictimActive) || !s.tags.Has(evidence.VictimAbsent) {
		return evidence.Set{}
	}
	networks := max(countNetworks(s.in.Witnesses), s.feedingASes())
	samePrefix := s.in.Class == Origin || s.in.Class == ForgedOrigin
	if samePrefix && networks < manyNetworks {
		return evidence.Of(evidence.VictimAbsent)
	}
	return evidence.Of(evidence.VictimActive, evidence.Takeover)
}

// feedingASes returns how many ASes feed the largest of the sources.
func (s *scorer) feedingASes() (most int) {
	for _, o := range s.parts {
		most = max(most, int(o.feedingASes))
	}
	return most
}

// addVisibility adds how far the incident spread, and reports whether that is
// widely. It counts networks, since two sessions with one are not independent.
func (s *scorer) addVisibility() (wide bool) {
	var bestPercent, mostNetworks int
	for _, o := range s.parts {
		if n := min(countNetworks(o.witnesses), int(o.peakRoutes)); n >= wideNetworks {
			bestPercent = max(bestPercent, 100*n/max(int(o.feedingASes), n))
			mostNetworks = max(mostNetworks, n)
		}
	}
	switch networks := networksAtOnce(s.parts); {
	case networks >= minWitnesses:
		s.add(evidence.Witnesses, networks)
	case networks == 1 && s.feedingASes() >= wideNetworks && !s.tags.HasAny(evidence.Violations):
		s.add(evidence.OneWitness, s.feedingASes())
	}
	wide = bestPercent >= widePercent || mostNetworks >= manyNetworks
	if wide {
		s.add(evidence.WideVisibility, bestPercent)
	}
	return wide
}

func countNetworks(witnesses []Witness) int {
	ases := make([]rib.ASN, len(witnesses))
	for i, w := range witnesses {
		ases[i] = w.PeerAS
	}
	slices.Sort(ases)
	return len(slices.Compact(ases))
}

// addBursts adds how many prefixes and victims the incident gained at once.
func (s *scorer) addBursts() {
	var prefixes, victims int
	for _, o := range s.parts {
		// The burst of an explained hijack does not count: a network that takes
		// over its own or its customers' prefixes does so all at once.
		if o.basis == unexplained && !s.tags.Has(evidence.MaybeOld) || o.basis == explained && o.Kind == Leak {
			prefixes = max(prefixes, int(o.peakBurstPrefixes))
			victims = max(victims, int(o.peakBurstVictims))
		}
	}
	switch {
	case prefixes >= massiveBurstPrefixes:
		s.add(evidence.MassiveBurst, prefixes)
	case prefixes >= largeBurstPrefixes:
		s.add(evidence.LargeBurst, prefixes)
	case prefixes >= burstPrefixes:
		s.add(evidence.Burst, prefixes)
	}
	if s.in.Kind == Hijack && victims >= manyHijackVictims || victims >= manyLeakVictims {
		s.add(evidence.ManyVictims, victims)
	}
}

// addEnding adds how an incident without a violation ended.
func (s *scorer) addEnding() {
	in := s.in
	if in.End == nil || s.tags.HasAny(evidence.Violations) || s.tags.Has(evidence.LongStanding) {
		return
	}
	var longest time.Duration
	var withdrawn bool
	for _, o := range s.parts {
		longest = max(longest, time.Duration(o.longestSeconds)*time.Second)
		withdrawn = withdrawn || o.withdrawn
	}
	switch {
	case longest < briefDuration:
		s.add(evidence.Brief, 0)
	case in.Kind == Hijack && withdrawn && in.End.Sub(in.Start) < revertWithin:
		s.add(evidence.Reverted, 0)
	}
}
