package health

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	// newPeerFor is how long a peer is new after its first route.
	newPeerFor = 15 * time.Minute
	// learnFor is how long updates must have shown an AS before they stand in for a table.
	learnFor = 7 * 24 * time.Hour
	// maxExamples is the most prefixes that an alert on a neighbour names.
	maxExamples = 1000
	// matchAgainAfter is how long no path must fit a rule before the next one raises an alert.
	matchAgainAfter = 24 * time.Hour
)

// noteOrigin takes a route from an expected origin, and raises prefix.new.
func (m *Monitor) noteOrigin(p *prefix, a *arrival) {
	origin := a.origin()
	if a.usual && a.Event == rib.Dump && !a.Replayed {
		p.Since = time.Time{}
		m.cancel(newsKey{event: prefixNew, prefix: p.prefix, as: origin})
	}
	if i := slices.Index(p.Origins, origin); i >= 0 {
		p.Origins = append(slices.Delete(p.Origins, i, i+1), origin)
		return
	}
	if len(p.Origins) == 0 && (!a.usual || a.Replayed && !a.source.hadTable()) {
		p.Since = a.source.Clock
	}
	p.Origins = append(p.Origins, origin)
	if a.usual || m.list.names(p.prefix) || m.list.mutes(prefixNew, p.prefix, origin) {
		return
	}
	if !m.list.ases[origin] {
		m.noteMoreSpecific(a)
		return
	}
	// Without a table, all that can be said is that the list does not have it.
	baseline := m.network(origin).Baseline
	unlisted := m.list.namesPrefixesOf(origin) && m.list.entry(p.prefix) == nil
	if baseline || m.hasLearned(origin, a) || unlisted && (!m.cfg.Provisional || a.verdict.ROV == verify.Invalid) {
		m.raiseNewPrefix(a, baseline)
	}
}

// noteMoreSpecific raises prefix.new for an AS that is not watched, if the entry that covers the route names it as an origin.
func (m *Monitor) noteMoreSpecific(a *arrival) {
	entry, s := m.list.entry(a.Prefix), a.source
	// A host route is taken for a blackhole route whose community was stripped on the way.
	if entry == nil || !slices.Contains(entry.Origins, a.origin()) || a.blackhole || a.Prefix.IsSingleIP() {
		return
	}
	// What was seen under an earlier list says nothing of space that has been added since.
	baseline := m.listHasTable()
	if baseline || s.Clock.Sub(later(s.RoutesSince, s.Peers[a.peer].Since)) >= learnFor {
		m.raiseNewPrefix(a, baseline)
	}
}

func (m *Monitor) raiseNewPrefix(a *arrival, baseline bool) {
	m.enqueue(&finding{
		Event: prefixNew, Prefix: a.Prefix, AS: a.origin(), At: a.source.Clock, Path: slices.Clone(a.path),
		NoBaseline: !baseline, WasInvalid: a.verdict.ROV == verify.Invalid,
	})
}

// cancelMoreSpecific takes back what [Monitor.noteMoreSpecific] raised, since another alert names the route.
func (m *Monitor) cancelMoreSpecific(prefix netip.Prefix, origin rib.ASN) {
	if !m.list.ases[origin] {
		m.cancel(newsKey{event: prefixNew, prefix: prefix, as: origin})
	}
}

// cancelHijacked does that for the routes of hijacks that have had an alert.
func (m *Monitor) cancelHijacked(suspects map[netip.Prefix][]rib.ASN) {
	for key, f := range m.waiting {
		if slices.ContainsFunc(suspects[key.prefix], func(as rib.ASN) bool { return slices.Contains(f.Path, as) }) {
			m.cancelMoreSpecific(key.prefix, key.as)
		}
	}
}

// hasLearned reports whether a source's updates have shown a watched AS for long enough.
func (m *Monitor) hasLearned(as rib.ASN, a *arrival) bool {
	n := m.network(as)
	n.Since = cmp.Or(n.Since, a.source.Clock)
	return a.source.Clock.Sub(later(n.Since, a.source.Peers[a.peer].Since)) >= learnFor
}

// checkNeighbors raises upstream.new and downstream.new.
func (m *Monitor) checkNeighbors(a *arrival) {
	last := len(a.hops) - 1
	for i, as := range a.hops {
		if i < last && !m.list.anywhere[as] || !m.list.ases[as] {
			continue
		}
		watched := m.list.AS(as)
		if left := m.neighborAt(a.hops, i, -1); left != 0 && (i == last || len(watched.Neighbors) > 0) {
			m.noteUpstream(a, watched, left)
		}
		if right := m.neighborAt(a.hops, i, 1); right != 0 && len(watched.Downstreams) > 0 && !slices.Contains(watched.Downstreams, right) {
			n := m.network(as)
			n.Right = orEmpty(n.Right)
			m.raiseNeighbor(downstreamNew, a, as, right, m.neighborIn(n.Right, right), false)
		}
	}
}

// neighborAt returns the network beside hops[i], to the left for a step of -1, or 0. It
// looks past private ASes, and takes a route server for nobody.
func (m *Monitor) neighborAt(hops []rib.ASN, i, step int) rib.ASN {
	for j := i + step; j >= 0 && j < len(hops); j += step {
		switch as := hops[j]; {
		case as == hops[i], as == asTrans, m.graph.IsRouteServer(as):
			return 0
		case !isPrivate(as) || !isPublic(hops[i]):
			return as
		}
	}
	return 0
}

func (m *Monitor) neighborIn(known map[rib.ASN]*neighbor, as rib.ASN) *neighbor {
	if known[as] == nil {
		known[as], m.urgent = new(neighbor), true
	}
	known[as].Seen = m.now
	return known[as]
}

func (m *Monitor) noteUpstream(a *arrival, watched *detect.WatchedAS, left rib.ASN) {
	n := m.network(watched.AS)
	n.Left = orEmpty(n.Left)
	key := newsKey{event: upstreamNew, as: watched.AS, neighbor: left}
	isNew := n.Left[left] == nil
	record := m.neighborIn(n.Left, left)
	if m.list.listsUpstream(a.Prefix, watched.AS, left) {
		return
	}
	if len(watched.Neighbors) > 0 {
		m.raiseNeighbor(upstreamNew, a, watched.AS, left, record, false)
		return
	}
	if a.usual && !a.Replayed {
		m.cancel(key)
	}
	// A new peer that is a neighbour shows a link that no other could.
	peer := &a.source.Peers[a.peer]
	ownLink := a.hops[0] == left && !a.Session.Router && a.source.Clock.Sub(peer.Since) < newPeerFor && peer.TableFor == [2]uint64{}
	// Each source has its own view of the links, so another's table says too little.
	baseline := n.Baseline && (a.source.stream || a.source.hadTable())
	learned := m.hasLearned(watched.AS, a)
	switch {
	case !isNew && m.waiting[key] == nil, a.usual, ownLink:
	case baseline || learned || len(watched.Upstreams) > 0 && a.hops[0] != left && !m.cfg.Provisional:
		m.raiseNeighbor(upstreamNew, a, watched.AS, left, record, !baseline)
	}
}

// raiseNeighbor raises an alert once. While that waits in the queue, it gains further prefixes.
func (m *Monitor) raiseNeighbor(e event, a *arrival, as, other rib.ASN, record *neighbor, noBaseline bool) {
	if m.list.mutes(e, a.Prefix, as) {
		return
	}
	if !record.Alerted {
		record.Alerted = true
		m.enqueue(&finding{
			Event: e, Prefix: a.Prefix, AS: as, Neighbor: other, At: a.source.Clock, Path: slices.Clone(a.path),
			NoBaseline: noBaseline, Listed: e == downstreamNew || len(m.list.AS(as).Neighbors) > 0,
		})
	} else if f := m.waiting[newsKey{event: e, as: as, neighbor: other}]; f != nil && len(f.More) < maxExamples && !slices.Contains(f.More, a.Prefix) {
		f.More = append(f.More, a.Prefix)
	}
}

// checkPathRules raises path.matched.
func (m *Monitor) checkPathRules(p *prefix, a *arrival) {
	entry := m.list.Prefix(p.prefix)
	if entry == nil || len(entry.Paths) == 0 || m.list.mutes(pathMatched, p.prefix, 0) {
		return
	}
	for i := range entry.Paths {
		rule := &entry.Paths[i]
		if !rule.Fits(a.path) {
			continue
		}
		name := describeRule(rule)
		p.Matched = orEmpty(p.Matched)
		last, matched := p.Matched[name]
		p.Matched[name], m.dirty = m.now, true
		if !matched || !a.Replayed && a.Event == rib.Announce && m.now.Sub(last) > matchAgainAfter {
			m.enqueue(&finding{Event: pathMatched, Prefix: p.prefix, AS: a.origin(), At: a.source.Clock, Path: slices.Clone(a.path), Text: name})
		}
	}
}

func describeRule(r *detect.PathRule) string {
	var parts []string
	if r.Match != nil {
		parts = append(parts, "it matches "+r.Match.String())
	}
	if r.NotMatch != nil {
		parts = append(parts, "it does not match "+r.NotMatch.String())
	}
	switch {
	case r.MinLength > 0 && r.MaxLength > 0:
		parts = append(parts, fmt.Sprintf("it has fewer than %d or more than %d ASes", r.MinLength, r.MaxLength))
	case r.MinLength > 0:
		parts = append(parts, fmt.Sprintf("it has fewer than %d ASes", r.MinLength))
	case r.MaxLength > 0:
		parts = append(parts, fmt.Sprintf("it has more than %d ASes", r.MaxLength))
	}
	if r.Note != "" {
		return r.Note + " (" + inWords(parts) + ")"
	}
	return inWords(parts)
}
