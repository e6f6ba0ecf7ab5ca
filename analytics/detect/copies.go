package detect

import (
	"cmp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect/internal/evidence"
)

// part is an observation with its copies: those that say nothing more, as when a
// collector's files are analysed under two names, or a peer feeds two collectors.
// A copy adds only the name of its source to an incident.
type part struct {
	*Observation
	copies []*Observation
}

// sharesSource reports whether some source has both parts.
func (a part) sharesSource(b part) bool {
	return b.hasSource(a.Source) || slices.ContainsFunc(a.copies, func(o *Observation) bool { return b.hasSource(o.Source) })
}

func (a part) hasSource(source string) bool {
	return a.Source == source || slices.ContainsFunc(a.copies, func(o *Observation) bool { return o.Source == source })
}

// foldCopies takes one suspect's observations, and returns them in order of their start.
func foldCopies(observations []*Observation) []part {
	first := observations[0]
	oneRun := !slices.ContainsFunc(observations, func(o *Observation) bool { return !o.sameRun(first) })
	if !oneRun {
		slices.SortFunc(observations, fullestFirst)
	}
	parts := make([]part, 0, len(observations))
	for _, o := range observations {
		original := -1
		// The latest parts are the likeliest to match.
		for i := len(parts) - 1; i >= 0 && original < 0 && !oneRun; i-- {
			if o.isCopyOf(parts[i].Observation) {
				original = i
			}
		}
		if original < 0 {
			parts = append(parts, part{Observation: o})
		} else {
			parts[original].copies = append(parts[original].copies, o)
		}
	}
	slices.SortFunc(parts, func(a, b part) int { return byStart(a.Observation, b.Observation) })
	return parts
}

// sameRun reports whether one detector made both, with no gap in its data.
func (o *Observation) sameRun(other *Observation) bool {
	return o.Source == other.Source && o.dataSince == other.dataSince
}

// fullestFirst puts an observation before its copies.
func fullestFirst(a, b *Observation) int {
	violations := func(o *Observation) (n int) {
		for range o.violations().All() {
			n++
		}
		return n
	}
	// An observation that has ended knows more than one lost from sight in the same second.
	return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.dataSince, b.dataSince),
		cmp.Compare(b.prefixes.count, a.prefixes.count), cmp.Compare(b.peers, a.peers), compareReach(b, a), b.End.Compare(a.End),
		cmp.Compare(violations(b), violations(a)), cmp.Compare(b.feedingASes, a.feedingASes), cmp.Compare(b.Revision, a.Revision),
		strings.Compare(a.Source, b.Source), strings.Compare(a.Key, b.Key))
}

// compareReach compares for how long two observations were seen.
func compareReach(a, b *Observation) int {
	switch {
	case a.inSight() && b.inSight():
		return 0
	case a.inSight():
		return +1
	case b.inSight():
		return -1
	}
	return a.seenUntil().Compare(b.seenUntil())
}

// isCopyOf reports whether another, which starts no later, has all that o has.
func (o *Observation) isCopyOf(other *Observation) bool {
	twin := o.identity() == other.identity() && o.Start.Equal(other.Start)
	// A source with less history may see the same routes later, and judge them otherwise.
	latecomer := o.Source != other.Source && o.dataSince > other.dataSince && other.dataSince != 0 && other.basis <= o.basis
	if o.sameRun(other) || !twin && !latecomer || compareReach(other, o) < 0 {
		return false
	}
	return o.peers <= other.peers && o.prefixes.count <= other.prefixes.count &&
		o.violations().Minus(other.violations()) == evidence.Set{} &&
		containsAll(other.sessions(), o.sessions()) && containsAll(other.prefixes.list, o.prefixes.list) &&
		containsAll(other.victimASes(), o.victimASes()) && containsAll(slices.Concat(other.carried, other.prefixes.list), o.carried)
}

func (o *Observation) violations() (tags evidence.Set) {
	for _, count := range o.evidence {
		if tag, known := evidence.Named(count.name); known && evidence.Violations.Has(tag) {
			tags.Add(tag)
		}
	}
	return tags
}
