package detect

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	// joinWindow is how soon after the latest prefix of an incident another
	// must appear to be part of it. IDs depend on it.
	joinWindow = time.Hour
	// idPhase makes the hours that IDs go by begin at 38:49. Many events start on
	// the hour, and sources that see one at 11:59:58 and 12:00:03 should give it one ID.
	idPhase = 38*time.Minute + 49*time.Second
	idBytes = 6
)

// Merge joins observations into incidents and returns them with the highest
// score first, ignored ones included. The result does not depend on the order
// of the observations, and of several versions of one only the newest counts.
func Merge(observations []Observation, cfg Config) []Incident {
	return NewMerger(cfg).Merge(observations)
}

// Merge is [Merge] with the merger's settings.
func (m *Merger) Merge(observations []Observation) []Incident {
	var drafts []*draft
	for _, event := range group(observations, m.cfg.Reopen) {
		drafts = append(drafts, m.assemble(event))
	}
	findOldRoutes(drafts)
	for _, d := range drafts {
		m.score(d)
	}
	findCauses(drafts)
	for _, d := range drafts {
		if d.cause != nil {
			m.score(d)
		}
	}
	slices.SortFunc(drafts, func(a, b *draft) int {
		return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(b.Peers, a.Peers), cmp.Compare(b.PrefixCount, a.PrefixCount),
			a.Start.Compare(b.Start), strings.Compare(a.ID, b.ID))
	})
	m.decide(drafts)
	setLeads(drafts)
	incidents := make([]Incident, len(drafts))
	for i, d := range drafts {
		incidents[i] = m.finish(d)
	}
	return incidents
}

// Group returns the parts of each incident that [Merge] makes of the
// observations. They point into the argument.
func Group(observations []Observation, cfg Config) (groups [][]*Observation) {
	for _, event := range group(observations, cfg.withDefaults().Reopen) {
		var all []*Observation
		for _, p := range event {
			all = append(append(all, p.Observation), p.copies...)
		}
		slices.SortFunc(all, byStart)
		groups = append(groups, all)
	}
	return groups
}

func group(observations []Observation, reopen time.Duration) (groups [][]part) {
	sorted := newestVersions(observations)
	slices.SortFunc(sorted, func(a, b *Observation) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Suspect, b.Suspect), byStart(a, b))
	})
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && sorted[n].Kind == sorted[0].Kind && sorted[n].Suspect == sorted[0].Suspect {
			n++
		}
		groups = append(groups, cluster(foldCopies(sorted[:n], reopen), reopen)...)
		sorted = sorted[n:]
	}
	return groups
}

func byStart(a, b *Observation) int {
	return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.basis, b.basis), cmp.Compare(a.pattern, b.pattern), compareForged(a, b),
		strings.Compare(a.Key, b.Key))
}

// compareForged orders two hijacks that start together, so that the source's name does not.
func compareForged(a, b *Observation) int {
	switch {
	case a.forged == b.forged:
		return 0
	case a.forged:
		return +1
	}
	return -1
}

func newestVersions(observations []Observation) []*Observation {
	all := make([]*Observation, len(observations))
	for i := range observations {
		all[i] = &observations[i]
	}
	slices.SortFunc(all, func(a, b *Observation) int {
		return cmp.Or(strings.Compare(a.Key, b.Key), cmp.Compare(b.Revision, a.Revision), b.Last.Compare(a.Last))
	})
	return slices.CompactFunc(all, func(a, b *Observation) bool { return a.Key == b.Key })
}

// incidentID returns the ID of an incident that begins with this observation.
func (o *Observation) incidentID() string {
	hour := o.Start.Add(-idPhase).Truncate(joinWindow).Unix()
	return o.identity().hash(hour, "", idBytes)
}

// cluster splits one suspect's observations, which are in order of their
// start, into those of separate events.
func cluster(observations []part, reopen time.Duration) [][]part {
	var clusters [][]part
	for _, o := range observations {
		joined := []part{o}
		clusters = slices.DeleteFunc(clusters, func(parts []part) bool {
			// The latest parts are the likeliest to match.
			for _, earlier := range slices.Backward(parts) {
				if sameEvent(earlier, o, reopen) {
					joined = append(joined, parts...)
					return true
				}
			}
			return false
		})
		slices.SortFunc(joined, func(a, b part) int { return byStart(a.Observation, b.Observation) })
		clusters = append(clusters, joined)
	}
	return clusters
}

// sameEvent reports whether b, which starts no earlier than a, continues it.
func sameEvent(a, b part, reopen time.Duration) bool {
	latest := a.Start
	if a.Kind == Hijack {
		latest = a.lastJoined
	}
	if a.identity() == b.identity() && b.Start.Sub(latest) < joinWindow {
		return true
	}
	// One event may have both explained and unexplained parts, as when a flood
	// of hijacks also hits the suspect's own customers.
	if a.basis != baseline && b.basis != baseline && b.Start.Sub(a.Start) < burstWindow {
		return true
	}
	// Within a source, the detector has already decided that they are two events,
	// unless the data of the first ran out and a later run began afresh.
	cutShort := a.wasInterrupted() || a.unseen() && a.dataSince != b.dataSince && !b.Start.Before(a.UnseenSince)
	if a.sharesSource(b) && !cutShort {
		return false
	}
	if b.Start.Sub(a.knownUntil()) > reopen {
		return false
	}
	// What one source finds in its first dump may be what another saw arrive. But
	// old or explained routes must not absorb a later event for sharing a prefix.
	if a.basis > b.basis && b.Start.Sub(a.Start) >= joinWindow {
		return false
	}
	return sharePrefix(a.prefixes.list, b.prefixes.list)
}

// knownUntil returns the latest time at which the routes may have been there.
// A detector renews an open observation every day for as long as it has data.
func (o *Observation) knownUntil() time.Time {
	if o.End.IsZero() {
		return o.Last.Add(24 * time.Hour)
	}
	return o.End
}

func sharePrefix(a, b []netip.Prefix) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	set := make(map[netip.Prefix]bool, len(a))
	for _, p := range a {
		set[p] = true
	}
	return slices.ContainsFunc(b, func(p netip.Prefix) bool { return set[p] })
}
