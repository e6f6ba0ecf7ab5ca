package detect

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/rib"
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

// foldCopies takes one suspect's observations in order of their start, and returns them in that order.
func foldCopies(observations []*Observation, reopen time.Duration) []part {
	first := observations[0]
	oneRun := !slices.ContainsFunc(observations, func(o *Observation) bool { return !o.sameRun(first) })
	if !oneRun {
		slices.SortFunc(observations, fullestFirst)
	}
	parts := make([]part, 0, len(observations))
	for _, o := range observations {
		original := -1
		for i := len(parts) - 1; !oneRun && original < 0 && i >= 0 && parts[i].Start.Equal(o.Start); i-- {
			if !o.sameRun(parts[i].Observation) && o.identity() == parts[i].identity() && o.addsNothingTo(parts[i:i+1]) {
				original = i
			}
		}
		if original < 0 {
			parts = append(parts, part{Observation: o})
		} else {
			parts[original].copies = append(parts[original].copies, o)
		}
	}
	if oneRun {
		return parts
	}
	slices.SortFunc(parts, func(a, b part) int { return byStart(a.Observation, b.Observation) })
	return foldExtracts(parts, reopen)
}

// foldExtracts folds the parts of a source that has only some of another's data:
// fewer peers, or a later beginning. Such a source groups and judges the same
// routes differently, so each of its parts is compared with all those of the other.
func foldExtracts(parts []part, reopen time.Duration) []part {
	for i := 0; i < len(parts); i++ {
		p := parts[i]
		var fuller []part
		original := -1
		for j, other := range parts {
			near := p.Start.Sub(other.knownUntil()) <= reopen && other.Start.Before(p.knownUntil().Add(time.Second))
			if !near || !other.knowsMoreThan(p.Observation) || other.hasEqualIn(p) {
				continue
			}
			fuller = append(fuller, other)
			if original < 0 || !other.Start.After(p.Start) && sharePrefix(other.prefixes.list, p.prefixes.list) {
				original = j
			}
		}
		if original >= 0 && p.addsNothingTo(fuller) {
			parts[original].copies = slices.Concat(parts[original].copies, []*Observation{p.Observation}, p.copies)
			parts = slices.Delete(parts, i, i+1)
			i--
		}
	}
	return parts
}

// hasEqualIn reports whether one of b's sources has a too, and knew no less of it.
// That source has then decided that the two are separate.
func (a part) hasEqualIn(b part) bool {
	return b.hasSource(a.Source) || slices.ContainsFunc(a.copies, func(o *Observation) bool { return b.hasSource(o.Source) && !a.knowsMoreThan(o) })
}

// knowsMoreThan reports whether o is of another source, with a longer history or more peers, and no less of either.
func (o *Observation) knowsMoreThan(other *Observation) bool {
	return o.Source != other.Source && o.dataSince != 0 && o.dataSince <= other.dataSince && o.feedingASes >= other.feedingASes &&
		(o.dataSince < other.dataSince || o.feedingASes > other.feedingASes)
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

// addsNothingTo reports whether the others have every peer, prefix, victim and
// violation that o has, and were seen for as long.
func (o *Observation) addsNothingTo(others []part) bool {
	var sessions []witnessKey
	missing, outlasts := o.violations(), true
	for _, other := range others {
		sessions = append(sessions, other.sessions()...)
		missing = missing.Minus(other.violations())
		outlasts = outlasts && compareReach(o, other.Observation) > 0
	}
	if outlasts || missing != (fact.Set{}) || !containsAll(sessions, o.sessions()) {
		return false
	}
	var prefixes []netip.Prefix
	var victims []rib.ASN
	for _, other := range others {
		prefixes = append(append(prefixes, other.prefixes.list...), other.carried...)
		victims = append(victims, other.victimASes()...)
	}
	return containsAll(prefixes, slices.Concat(o.prefixes.list, o.carried)) && containsAll(victims, o.victimASes())
}

func (o *Observation) violations() (tags fact.Set) {
	for _, count := range o.counts {
		if tag, known := fact.Named(count.name); known && fact.Violations.Has(tag) {
			tags.Add(tag)
		}
	}
	return tags
}

// underOneName returns parts, which has an observation for each part of an event,
// with one name for all the sources that are copies of one another.
func underOneName(event []part, parts []*Observation) []*Observation {
	parts = slices.Clone(parts)
	for i, p := range event {
		for j, earlier := range event[:i] {
			if parts[i].Source != parts[j].Source && p.sharesSource(earlier) {
				renamed := *parts[i]
				renamed.Source = parts[j].Source
				parts[i] = &renamed
				break
			}
		}
	}
	return parts
}
