package detect

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/rib"
)

// assemble makes an incident of the observations of one event, which are in
// order of their start.
func (m *Merger) assemble(event []part) *draft {
	parts := make([]*Observation, len(event))
	for i, p := range event {
		parts[i] = p.Observation
	}
	parts = withoutOwnTables(parts)
	first := parts[0]
	in := &draft{parts: parts}
	in.Incident = Incident{ID: first.incidentID(), Kind: first.Kind, SuspectAS: first.Suspect, Start: first.Start, Baseline: true}
	var withCopies []*Observation
	for _, p := range event {
		for _, o := range append([]*Observation{p.Observation}, p.copies...) {
			if id := o.incidentID(); !in.HasID(id) {
				in.Aliases = append(in.Aliases, id)
			}
			in.Sources = append(in.Sources, o.Source)
			withCopies = append(withCopies, o)
		}
		in.Baseline = in.Baseline && p.basis == baseline
		in.Surge = in.Surge || p.pattern == surgePattern
		in.ListsPartial = in.ListsPartial || p.Partial()
	}
	slices.Sort(in.Sources)
	in.Sources = slices.Compact(in.Sources)

	in.setTimes(parts)
	in.setPrefixes(parts)
	in.setVictims(parts)
	in.setNeighbors(parts)
	in.setWitnesses(parts)
	in.setExamples(parts)
	in.setTimeline(parts)
	in.setSizes(underOneName(event, parts))
	in.setDoubts(parts)
	m.background.setSourceViews(in, withCopies)
	in.Watched = m.watch.matches(&in.Incident) ||
		slices.ContainsFunc(parts, func(o *Observation) bool { return o.violations().HasAny(fact.WatchViolations) })
	m.applyIgnoreList(in)
	return in
}

// finish cuts and orders the lists of an incident that has been scored.
func (m *Merger) finish(d *draft) Incident {
	d.Witnesses = d.Witnesses[:min(len(d.Witnesses), maxWitnesses)]
	d.classByVictims()
	d.showNeighbors()
	if d.Watched {
		d.WatchedVictims = d.listVictimsFirst(m.watch.hasAS)
		d.WatchedPrefixes = d.listPrefixesFirst(m.watch.overlaps)
	}
	return d.Incident
}

// setTimes goes by the last source in sight. What one source lost sight of has
// ended if another then saw all of the same prefixes go.
func (in *Incident) setTimes(parts []*Observation) {
	latest := in.Start
	var unseen *Observation
	for _, o := range parts {
		in.Last, in.LastSeen = later(in.Last, o.lastChange()), later(in.LastSeen, o.Last)
		if until := o.seenUntil(); until.After(latest) {
			latest = until
		}
	}
	if slices.ContainsFunc(parts, (*Observation).inSight) {
		return
	}
	for _, o := range parts {
		if o.unseen() && (unseen == nil || o.UnseenSince.After(unseen.UnseenSince)) && !seenToEnd(o, parts) {
			unseen = o
		}
	}
	if unseen == nil {
		last := slices.MaxFunc(parts, func(a, b *Observation) int { return a.End.Compare(b.End) })
		in.End, in.EndedBecause = &latest, new(last.endedBecause())
	} else {
		in.UnseenSince, in.UnseenBecause = &latest, unseen.UnseenBecause
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// seenToEnd reports whether the parts that ended after sight of one was lost have all its prefixes.
func seenToEnd(unseen *Observation, parts []*Observation) bool {
	var gone []netip.Prefix
	for _, o := range parts {
		if !o.End.Before(unseen.UnseenSince) {
			gone = append(gone, o.prefixes.list...)
		}
	}
	return len(gone) > 0 && containsAll(gone, unseen.prefixes.list)
}

// setPrefixes also sets the class, which is that of most prefixes.
func (in *Incident) setPrefixes(parts []*Observation) {
	classes := countClasses(parts)
	// This stands if only a newer build knows the classes of the prefixes.
	if in.Kind == Leak {
		in.Class = ProviderToProvider
	}
	for class, n := range classes {
		// On a tie the later class wins: a source that knows the covering route
		// says subprefix where one that does not can only say origin.
		if n > 0 && n >= classes[in.Class] {
			in.Class = Class(class)
		}
	}
	named, count := allPrefixes(parts)
	in.Prefixes, in.unlisted = split(named, listedPrefixes)
	in.PrefixCount = count
	in.CarriedPrefixes = onlyCarried(parts)
}

// onlyCarried returns the prefixes that some part carried and none was affected by.
func onlyCarried(parts []*Observation) []netip.Prefix {
	carried := map[netip.Prefix]bool{}
	for _, o := range parts {
		for _, p := range o.carried {
			carried[p] = true
		}
	}
	if len(carried) == 0 {
		return nil
	}
	for _, o := range parts {
		for _, p := range o.prefixes.list {
			delete(carried, p)
		}
	}
	return slices.SortedFunc(maps.Keys(carried), netip.Prefix.Compare)
}

// setVictims leaves out the suspect, which may be the origin of what it leaks.
func (in *Incident) setVictims(parts []*Observation) {
	var victims []tally[rib.ASN]
	for _, o := range parts {
		victims = append(victims, o.victims...)
	}
	all := []rib.ASN{}
	for _, t := range rank(victims, len(victims)) {
		if t.key != in.SuspectAS {
			all = append(all, t.key)
		}
	}
	in.VictimCount = len(all)
	in.VictimAS, in.unlistedVictims = split(all, maxVictims)
}

// classByVictims is for a hijack that is mostly of unannounced space, but also takes
// space that others announce. It gets the class of those prefixes, since they do the harm.
func (d *draft) classByVictims() {
	if d.Class != Squat || d.VictimCount == 0 {
		return
	}
	var most uint32
	for class, n := range countClasses(d.parts) {
		if Class(class) != Squat && n > 0 && n >= most {
			d.Class, most = Class(class), n
		}
	}
}

func countClasses(parts []*Observation) (classes [classCount]uint32) {
	for _, o := range parts {
		for class, n := range o.classes.known {
			classes[class] += n
		}
	}
	return classes
}

// setDoubts lists the other suspects that fit most prefixes, and the guessed links to FromAS and ToAS.
func (in *Incident) setDoubts(parts []*Observation) {
	var others []tally[rib.ASN]
	var prefixes uint32
	for _, o := range parts {
		others = append(others, o.otherSuspects...)
		prefixes += o.prefixes.count
	}
	in.OtherSuspects = []rib.ASN{}
	for _, t := range rank(others, len(others)) {
		if 2*t.prefixes > prefixes {
			in.OtherSuspects = append(in.OtherSuspects, t.key)
		}
	}
	for _, neighbor := range [...]*rib.ASN{in.FromAS, in.ToAS} {
		if neighbor != nil && slices.ContainsFunc(parts, func(o *Observation) bool { return slices.Contains(o.guessed, *neighbor) }) {
			in.GuessedLinks = append(in.GuessedLinks, [2]rib.ASN{in.SuspectAS, *neighbor})
		}
	}
}

func knownAS(as rib.ASN) *rib.ASN {
	if as == 0 {
		return nil
	}
	return &as
}

// setExamples takes one from each observation in turn, so that every source has some.
func (in *Incident) setExamples(parts []*Observation) {
	for i := range maxExamples {
		for _, o := range parts {
			if i < len(o.examples) && len(in.Examples) < maxExamples {
				e := o.examples[i]
				e.Source = o.Source
				in.Examples = append(in.Examples, e)
			}
		}
	}
	slices.SortStableFunc(in.Examples, func(a, b Example) int { return a.Time.Compare(b.Time) })
}

// setTimeline keeps the beginning and the end of a long timeline.
func (in *Incident) setTimeline(parts []*Observation) {
	for _, o := range parts {
		for _, e := range o.timeline {
			if e.event.known() && !outdoneByPattern(o, e, parts) {
				in.Timeline = append(in.Timeline, e.moment(o.Source))
			}
		}
	}
	slices.SortStableFunc(in.Timeline, func(a, b Moment) int { return a.Time.Compare(b.Time) })
	if n := len(in.Timeline); n > 2*maxMoments {
		in.Timeline = slices.Delete(in.Timeline, maxMoments, n-maxMoments)
	}
}

// outdoneByPattern reports whether an entry tells of the first routes of a surge or a
// flood, from before it was known as one. They did not end when it took them over.
func outdoneByPattern(o *Observation, e timelineEntry, parts []*Observation) bool {
	return o.pattern == "" && slices.ContainsFunc(parts, func(other *Observation) bool {
		return other.pattern != "" && other.Source == o.Source && !e.time.Before(other.Start) && !e.time.After(other.lastJoined)
	})
}
