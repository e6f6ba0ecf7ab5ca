package detect

import (
	"cmp"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// The points at which an incident's size and shape become evidence.
const (
	burstWindow          = 5 * time.Minute
	burstPrefixes        = 10
	largeBurstPrefixes   = 100
	massiveBurstPrefixes = 1000

	// typicalPercent is the share of the prefixes for which a sign must hold.
	typicalPercent = 20

	leastWitnesses = 3

	// An incident is widely visible if wideNetworks passed it on and they are
	// widePercent of those that feed a source. Many of those may send partial
	// tables, so manyNetworks are enough whatever their share.
	wideNetworks, widePercent, manyNetworks = 5, 50, 20

	manyHijackVictims = 5
	manyLeakVictims   = 50

	// briefSpell is how long routers may take to search for a path.
	briefSpell   = 2 * time.Minute
	revertWithin = 24 * time.Hour
)

// weigh sets the evidence, score and severity.
func (in *Incident) weigh(parts []*Observation, cfg *Config) {
	in.Evidence = []Evidence{}
	add := func(s sign, as rib.ASN, n int) {
		if w := cfg.weight(s); w != 0 {
			in.Score += w
			in.Evidence = append(in.Evidence, Evidence{signTable[s].tag, w, s.describe(in.SuspectAS, as, n)})
		}
	}
	found, about := pool(parts)
	found &^= in.Class.foreignSigns(found) | in.outweighed(parts, found)
	// The owner has ruled the route out, so it matters little whether it is new.
	if found&watchProof != 0 {
		in.Watched = true
		found &^= 1 << noBaseline
	}
	// Without history, a forgery and its answer look just like a network that
	// announces through each of its providers in turn.
	if in.Class.forged() && found.has(noBaseline) {
		found &^= 1 << victimResponse
	}
	for s := range (found &^ (1 << takeover)).all() {
		add(s, about[s], 0)
	}
	count := func(s sign, n int) { add(s, 0, n) }
	// A backup route that wins in its own corner of the Internet is no takeover.
	if wide := in.weighReach(parts, found, count); wide && found.has(takeover) {
		add(takeover, about[takeover], 0)
	}
	if !in.Baseline {
		in.weighCourse(parts, found, count)
	}
	if in.Watched {
		count(watched, 0)
	}
	slices.SortStableFunc(in.Evidence, func(a, b Evidence) int { return cmp.Compare(b.Weight, a.Weight) })
	in.Severity = cfg.severity(in.Score)
}

// foreignSigns returns those that belong to other classes. An incident with
// prefixes of several classes is no surer for that.
func (c Class) foreignSigns(found signs) signs {
	const (
		ofSquat  signs = 1<<unannounced | 1<<darkSpace
		defining       = 1<<originConflict | 1<<takeover | 1<<moreSpecific | 1<<newNeighbor | ofSquat
	)
	switch c {
	case Origin:
		return defining &^ (1<<originConflict | 1<<takeover)
	case Subprefix:
		return defining&^(1<<moreSpecific) | 1<<displaced
	case ForgedOrigin:
		return defining &^ (1 << newNeighbor)
	case ForgedOriginSubprefix:
		return defining&^(1<<newNeighbor|1<<moreSpecific) | 1<<displaced
	case Squat:
		// Space with an AS0 ROA may lie within a victim's route, but unannounced space cannot.
		if found.has(unannounced) {
			return defining&^ofSquat | 1<<displaced | 1<<victimActive | 1<<unrelated
		}
		return defining&^(1<<moreSpecific) | 1<<displaced
	default:
		return 0
	}
}

// outweighed returns the sign that gives way if the victim was there at first
// and was gone later. Among many networks some would have kept its route had it
// still been announced; a few may well all prefer the suspect's.
func (in *Incident) outweighed(parts []*Observation, found signs) signs {
	if !found.has(victimActive) || !found.has(victimAbsent) {
		return 0
	}
	networks := countNetworks(in.Witnesses)
	for _, o := range parts {
		networks = max(networks, int(o.audience))
	}
	if samePrefix := in.Class == Origin || in.Class == ForgedOrigin; samePrefix && networks < manyNetworks {
		return 1 << victimAbsent
	}
	return 1<<victimActive | 1<<takeover
}

// pool returns the signs that hold for an event, and an AS that each concerns.
func pool(parts []*Observation) (found signs, about [signCount]rib.ASN) {
	// Sources that lack history cannot outvote one that has it.
	const ignorance signs = 1<<maybeOld | 1<<noBaseline | 1<<alreadyThere | 1<<beforePolicy
	everywhere := ignorance
	var prefixes uint64
	var votes [signCount]uint64
	for _, o := range parts {
		var here signs
		var invalid, old uint32
		prefixes += uint64(o.prefixes.count)
		for _, k := range o.clues {
			about[k.sign] = cmp.Or(about[k.sign], k.as)
			votes[k.sign] += uint64(k.prefixes)
			if 2*k.prefixes > o.prefixes.count {
				here |= 1 << k.sign
			}
			switch k.sign {
			case rovInvalid:
				invalid = k.prefixes
			case maybeOld:
				old = k.prefixes
			}
		}
		// One invalid prefix is proof, so the doubt about it needs no majority either.
		if invalid > 0 && old == invalid {
			here |= 1 << maybeOld
		}
		everywhere &= here
	}
	for s := range signCount {
		// One prefix is enough for proof. Other signs must be typical, or the
		// oddities of unrelated prefixes would add up to a case.
		switch v := votes[s]; {
		case v == 0, doubts.has(s) && 2*v <= prefixes:
		case proof.has(s), 100*v >= typicalPercent*prefixes:
			found |= 1 << s
		}
	}
	// No route is both invalid and made valid.
	if found.has(rovInvalid) {
		found &^= 1 << looseROA
	}
	if found&(ties&^(1<<transitNeighbor)) != 0 {
		found &^= 1 << unrelated
	}
	return found&^ignorance | everywhere, about
}

// weighReach weighs how far the incident spread, and reports whether that is
// widely. It counts networks, since two sessions with one are not independent.
func (in *Incident) weighReach(parts []*Observation, found signs, add func(sign, int)) (wide bool) {
	percent, most, audience := 0, 0, 0
	reach := make(map[string]int)
	for _, o := range parts {
		audience, reach[o.Source] = max(audience, int(o.audience)), max(reach[o.Source], int(o.reach))
		if n := min(countNetworks(o.witnesses), int(o.reach)); n >= wideNetworks {
			percent, most = max(percent, 100*n/max(int(o.audience), n)), max(most, n)
		}
	}
	together := 0
	for _, n := range reach {
		together += n
	}
	if n := min(countNetworks(in.Witnesses), together); n >= leastWitnesses {
		add(witnesses, n)
	} else if n == 1 && audience >= wideNetworks && found&proof == 0 {
		add(oneWitness, audience)
	}
	wide = percent >= widePercent || most >= manyNetworks
	if wide {
		add(wideVisibility, percent)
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

// weighCourse weighs how the incident came and went.
func (in *Incident) weighCourse(parts []*Observation, found signs, add func(sign, int)) {
	var peak, victims int
	var lasted time.Duration
	var takenBack bool
	for _, o := range parts {
		// A network that takes over its own or its customers' routes does so all at once.
		if o.footing == fresh && !found.has(maybeOld) || o.footing == explained && o.Kind == Leak {
			peak, victims = max(peak, int(o.burst)), max(victims, int(o.burstVictims))
		}
		lasted, takenBack = max(lasted, time.Duration(o.lasted)*time.Second), takenBack || o.takenBack
	}
	switch {
	case peak >= massiveBurstPrefixes:
		add(massiveBurst, peak)
	case peak >= largeBurstPrefixes:
		add(largeBurst, peak)
	case peak >= burstPrefixes:
		add(burst, peak)
	}
	if in.Kind == Hijack && victims >= manyHijackVictims || victims >= manyLeakVictims {
		add(manyVictims, victims)
	}
	switch {
	case in.End == nil || found&proof != 0 || found.has(longStanding):
	case lasted < briefSpell:
		add(brief, 0)
	case in.Kind == Hijack && takenBack && in.End.Sub(in.Start) < revertWithin:
		add(reverted, 0)
	}
}
