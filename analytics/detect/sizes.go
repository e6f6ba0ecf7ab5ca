package detect

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
)

// setSizes sets Sizes, Peak and Now.
func (in *Incident) setSizes(parts []*Observation) {
	parts = slices.Clone(parts)
	for i, o := range parts {
		if n := len(o.sizes); n > 0 && o.held.prefixes > o.sizes[n-1].prefixes {
			ended := *o
			ended.sizes = slices.Clone(o.sizes)
			ended.endSecond()
			parts[i] = &ended
		}
	}
	all := in.addUpLevels(parts)
	if len(all) == 0 {
		all = []level{{at: clock.FromTime(in.Start)}}
	}
	peak := all[0]
	for _, l := range all {
		peak.raise(l)
	}
	// A part knows the very second of its own peak.
	for _, o := range parts {
		if o.peak.prefixes == peak.prefixes && o.peak.at > peak.at && o.peak.at-peak.at < firstSizeStep<<o.sizeDoublings {
			peak.at = o.peak.at
		}
	}
	now := all[len(all)-1]
	now.at = clock.FromTime(*cmp.Or(in.End, in.UnseenSince, &in.Last))
	if in.End != nil && *in.EndedBecause != endedSettled {
		now.prefixes, now.peers = 0, 0
	}
	in.Peak, in.Now = peak.size(), now.size()
	for step := uint32(firstSizeStep); len(all) > 2*maxSizes; step *= 2 {
		last := all[len(all)-1]
		all = append(coarsen(all[:len(all)-1], step), last)
	}
	in.Sizes = make([]Size, len(all))
	for i, l := range all {
		in.Sizes[i] = l.size()
	}
}

// addUpLevels returns what the parts held together. Those of one source have other
// prefixes at much the same peers, and two sources much the same prefixes at other peers.
func (in *Incident) addUpLevels(parts []*Observation) (all []level) {
	if len(parts) == 1 {
		all = slices.CompactFunc(slices.Clone(parts[0].levels()), level.equals)
		for i := range all {
			all[i].peers = min(all[i].peers, uint32(in.Peers))
		}
		return all
	}
	series := make([][]level, len(parts))
	var times []clock.Time
	for i, o := range parts {
		series[i] = withoutAdopted(o, parts)
		// What one source lost sight of stops counting if another saw more.
		outlasted := slices.ContainsFunc(parts, func(other *Observation) bool { return other.Source != o.Source && compareReach(other, o) > 0 })
		if n := len(series[i]); n > 0 && o.unseen() && outlasted {
			series[i] = append(slices.Clip(series[i]), level{at: max(clock.FromTime(o.UnseenSince), series[i][n-1].at+1)})
		}
		for _, l := range series[i] {
			times = append(times, l.at)
		}
	}
	slices.Sort(times)
	bySource, ownPeers := map[string]level{}, peersBySource(parts)
	for _, at := range slices.Compact(times) {
		clear(bySource)
		for i, o := range parts {
			for len(series[i]) > 1 && series[i][1].at <= at {
				series[i] = series[i][1:]
			}
			if len(series[i]) > 0 && series[i][0].at <= at {
				sum := bySource[o.Source]
				bySource[o.Source] = level{at, sum.prefixes + series[i][0].prefixes, max(sum.peers, series[i][0].peers)}
			}
		}
		sum := in.acrossSources(bySource, ownPeers, at)
		if len(all) == 0 || !sum.equals(all[len(all)-1]) {
			all = append(all, sum)
		}
	}
	return all
}

// withoutAdopted returns the levels of a part, but for those that a surge or a flood took over and counts itself.
func withoutAdopted(o *Observation, parts []*Observation) []level {
	levels := slices.Clone(o.levels())
	for _, other := range parts {
		if o.pattern != "" || other.pattern == "" || other.Source != o.Source {
			continue
		}
		for i, l := range levels {
			if l.at >= clock.FromTime(other.Start) && l.at <= other.adoptedAt {
				levels[i] = level{at: l.at}
			}
		}
	}
	return levels
}

// acrossSources adds up what each source held at a time. A source adds no more peers than it has of its own.
func (in *Incident) acrossSources(bySource map[string]level, ownPeers map[string]uint32, at clock.Time) level {
	var prefixes, peers, mostPeers uint32
	for source, l := range bySource {
		prefixes, peers, mostPeers = max(prefixes, l.prefixes), peers+min(l.peers, ownPeers[source]), max(mostPeers, l.peers)
	}
	return level{at, min(prefixes, uint32(in.PrefixCount)), min(max(peers, mostPeers), uint32(in.Peers))}
}

// peersBySource counts each peer for one of the sources that it feeds: the one that saw the incident longest.
func peersBySource(parts []*Observation) map[string]uint32 {
	counts, counted := map[string]uint32{}, map[witnessKey]bool{}
	longestFirst := func(a, b *Observation) int { return cmp.Or(compareReach(b, a), cmp.Compare(b.peers, a.peers)) }
	for _, o := range slices.SortedStableFunc(slices.Values(parts), longestFirst) {
		for _, key := range o.sessions() {
			if !counted[key] {
				counted[key] = true
				counts[o.Source]++
			}
		}
	}
	return counts
}

func (l level) size() Size { return Size{clock.ToTime(l.at), int(l.prefixes), int(l.peers)} }

// levels returns what the observation held over time, and last what it held at its latest change.
func (o *Observation) levels() []level {
	n := len(o.sizes)
	if n == 0 {
		return o.estimatedLevels()
	}
	if o.held.equals(o.sizes[n-1]) {
		return o.sizes
	}
	last := o.held
	last.at = max(last.at, o.sizes[n-1].at+1)
	return append(slices.Clip(o.sizes), last)
}

// estimatedLevels is for release 1.0.0, which recorded only when each peer held
// some route. It counts all the prefixes for as long as one did.
func (o *Observation) estimatedLevels() (levels []level) {
	changes := map[time.Time]int{}
	for _, w := range o.witnesses {
		changes[w.First]++
		switch {
		case w.Last.IsZero(), o.unseen() && !w.Last.Before(o.UnseenSince), o.endedBecause() == endedSettled && w.Last.Equal(o.End):
		case w.Last.After(w.First):
			changes[w.Last]--
		default:
			changes[w.First.Add(time.Second)]--
		}
	}
	peers := 0
	for _, at := range slices.SortedFunc(maps.Keys(changes), time.Time.Compare) {
		peers += changes[at]
		levels = append(levels, level{clock.FromTime(at), o.prefixes.count * uint32(min(peers, 1)), uint32(peers)})
	}
	return levels
}

// The reasons for which an incident ends.
const (
	endedWithdrawn = "withdrawn"
	endedCleared   = "cleared"
	endedSettled   = "settled"
)

// endedBecause returns "" for an observation that has not ended.
func (o *Observation) endedBecause() string {
	switch {
	case o.End.IsZero():
		return ""
	case o.hasEvent(eventSettled):
		return endedSettled
	case o.cleared, len(o.sizes) == 0 && !o.withdrawn && o.hasEvent(eventValid):
		return endedCleared
	default:
		return endedWithdrawn
	}
}
