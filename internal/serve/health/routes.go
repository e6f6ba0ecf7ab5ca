package health

import (
	"slices"

	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// arrival is one route as it is taken in.
type arrival struct {
	*engine.PeerRoutes
	source *source
	peer   int
	// hops is the path without prepending and sets. It has at least the origin.
	hops    []rib.ASN
	path    []rib.ASN
	verdict *verify.Verdict
	// blackhole says that it has a blackhole community.
	blackhole bool
	// usual says that it is of the peer's first table for this watch list, and so is no news.
	usual bool
	// upstreamBefore is that of the route that it repeats, if it is no update.
	upstreamBefore rib.ASN
}

func (a *arrival) origin() rib.ASN { return a.hops[len(a.hops)-1] }

// take brings the record of a prefix up to what one peer holds. It reports whether there is a record.
func (l *listener) take(s *source, held *engine.PeerRoutes) bool {
	m := l.m
	a := arrival{PeerRoutes: held, source: s, peer: s.number(held.Peer)}
	l.noteTableRoute(&a)
	p := m.Prefixes[held.Prefix]
	var h *holding
	if p != nil {
		h = p.holdingAt(s)
	}
	// A stale route, or one that is replayed in the second of its withdrawal, may be older than the record.
	outdated := held.Stale && (l.replay == nil || !l.replay.first) || held.Replayed && h != nil && h.absentSinceNow(a.peer)
	hadIt := h != nil && h.holds(a.peer)
	if hadIt && held.Event != rib.Announce {
		a.upstreamBefore = h.upstreamAt(a.peer)
	}
	if hadIt && !outdated {
		h.drop(a.peer)
	}
	own := false
	for i := range held.Routes {
		if !m.read(&a, &held.Routes[i]) {
			continue
		}
		m.checkNeighbors(&a)
		p = m.recordOf(&a)
		if p == nil {
			continue
		}
		m.checkPathRules(p, &a)
		if !m.expects(&a) {
			continue
		}
		h = m.holdingOf(p, s)
		m.noteOrigin(p, &a)
		own = true
		kind := kindOf(&a)
		p.noteHop(kind.Hop, a.usual || a.Event == rib.Rescore || a.upstreamBefore == kind.Upstream)
		if outdated {
			h.rejudge(a.peer, kind, a.path)
		} else {
			h.add(a.peer, kind, a.path)
			p.Path, p.ROV, p.Seen = append(p.Path[:0], a.path...), a.verdict.ROV, m.now
			p.WasValid, p.WasUncovered = p.WasValid || p.ROV == verify.Valid, p.WasUncovered || kind.ROV == verify.NotFound
		}
	}
	if len(held.Routes) == 0 && p != nil && !held.Session.Router && !held.Unseen && !held.Replayed && s.TableFor != m.list.id {
		h, hadIt = m.holdingOf(p, s), true // Without a table, a withdrawal is the only sign that the peer held it.
	}
	if h != nil {
		m.changed[p], m.dirty = true, true
		if !outdated {
			m.noteHolder(p, h, &a, hadIt, own)
		}
	}
	if p != nil && l.replay != nil {
		shown := l.replay.shown[p]
		shown.add(a.peer)
		l.replay.shown[p] = shown
	}
	return p != nil
}

// noteTableRoute follows the peer's tables, and sets a.usual.
func (l *listener) noteTableRoute(a *arrival) {
	m, s, family := l.m, a.source, familyOf(a.Prefix)
	peer := &s.Peers[a.peer]
	if peer.Since.IsZero() {
		peer.Since = s.Clock
	}
	peer.Sends[family] = true
	if s.RoutesFor != m.list.id {
		s.RoutesFor, s.RoutesSince = m.list.id, s.Clock
	}
	switch {
	case a.Replayed, a.Event == rib.Rescore:
		a.usual = peer.TableFor[family] != m.list.id
		if a.usual && a.Replayed {
			m.lastTableRoute = m.now
		}
	case a.Event == rib.Dump:
		a.usual, peer.inTable[family] = peer.TableFor[family] != m.list.id, true
		m.lastTableRoute = m.now
		if !s.stream || !l.onlyMine { // A feed that fetches its table piece by piece says when it is whole.
			m.noteTable(s)
		}
	case a.Session.Router && peer.inTable[family]:
		peer.TableFor[family], peer.inTable[family] = m.list.id, false // It has gone on without End-of-RIB.
	}
	if !a.Stale && len(a.Routes) > 0 && s.away.has(a.peer) {
		s.away.remove(a.peer)
		m.recount = true
	}
}

// read fills in a from one route, and reports whether that is of any interest.
func (m *Monitor) read(a *arrival, r *engine.JudgedPath) bool {
	a.hops, a.path, a.verdict, a.blackhole = m.hops[:0], r.Path.ASNs, &r.Verdict, r.Blackhole
	a.hops = r.Path.AppendHops(a.hops)
	if len(a.hops) == 0 {
		local := a.Session.LocalAS
		if !a.Session.Router || local == 0 {
			local = a.Peer.AS
		}
		a.hops = append(a.hops, local)
		a.path = a.hops
	}
	m.hops = a.hops
	if a.origin() == 0 || m.list.Excludes(a.Prefix) {
		return false
	}
	if len(a.hops) > 1 || m.list.names(a.Prefix) {
		return true
	}
	// No other AS has taken this route. Networks have many such for their own use.
	tooLong := a.Prefix.Bits() > [...]int{24, 48}[familyOf(a.Prefix)]
	return !tooLong && !(a.Internal && m.list.entry(a.Prefix) != nil)
}

// recordOf returns the record of a route's prefix, which may be a new one, or nil if none is due.
func (m *Monitor) recordOf(a *arrival) *prefix {
	if p := m.Prefixes[a.Prefix]; p != nil {
		return p
	}
	entry := m.list.Prefix(a.Prefix)
	if !m.list.names(a.Prefix) {
		hasRules := entry != nil && len(entry.Paths) > 0
		if a.Prefix.Bits() == 0 || !hasRules && !m.expects(a) {
			return nil
		}
		if len(m.Prefixes) >= len(m.list.watch.Prefixes)+maxUnlisted {
			m.full = true
			return nil
		}
	}
	p := &prefix{prefix: a.Prefix, Seen: m.now}
	m.Prefixes[a.Prefix], m.spaceChanged, m.urgent = p, true, true
	return p
}

func (m *Monitor) holdingOf(p *prefix, s *source) *holding {
	h := p.holdingAt(s)
	if h == nil {
		h = &holding{Source: s.name, source: s, Guessed: s.TableFor != m.list.id}
		p.Holdings = append(p.Holdings, h)
	}
	return h
}

func kindOf(a *arrival) routeKind {
	v, kind := a.verdict, routeKind{Origin: a.origin()}
	if len(a.hops) > 1 {
		kind.Upstream = a.hops[len(a.hops)-2]
	}
	if a.Checks.ROV {
		kind.ROV = v.ROV
	}
	if a.Checks.SPL {
		kind.SPL = v.SPL
		if v.SPLReason == verify.OriginInSet {
			kind.SPL = verify.NotFound // It breaks no list, since the origin need not have one.
		}
	}
	if a.Checks.ASPA {
		kind.ASPA = v.ASPA
	}
	if kind.ASPA == verify.PathInvalid && v.ASPAReason == verify.NotProvider {
		kind.Hop = v.Up
	}
	return kind
}

// rejudge gives a peer's route a new verdict, if the record has that route.
func (h *holding) rejudge(peer int, kind routeKind, path []rib.ASN) {
	same := func(r route) bool { return r.Origin == kind.Origin && r.Upstream == kind.Upstream && r.Peers.has(peer) }
	if slices.ContainsFunc(h.Routes, same) {
		h.drop(peer)
		h.add(peer, kind, path)
	}
}

func (h *holding) absentSinceNow(peer int) bool {
	i := h.openAbsence(peer)
	return i >= 0 && !h.Absences[i].From.Before(h.source.Clock)
}

// noteHolder follows whether a peer has the prefix. own says that it has it from an expected origin.
func (m *Monitor) noteHolder(p *prefix, h *holding, a *arrival, hadIt, own bool) {
	s, family := a.source, familyOf(a.Prefix)
	switch {
	case own:
		if !hadIt {
			h.Unseen.remove(a.peer)
			h.endAbsence(a.peer, m.cfg.LostAfter, true)
			h.Gained = s.Clock
			if h.Guessed {
				s.Widest[family] = max(s.Widest[family], h.own().count())
			}
		}
	case len(a.Routes) > 0:
		if hadIt || h.Unseen.has(a.peer) && !p.Lost.Raised {
			h.Unseen.remove(a.peer)
			h.Displaced.add(a.peer)
		}
	case a.Unseen:
		if hadIt {
			h.markUnseen(a.peer, family)
		}
	case hadIt || h.Unseen.has(a.peer):
		h.Unseen.remove(a.peer)
		m.beginAbsence(p, h, a.peer)
	}
	if len(h.Absences) > 0 || p.Lost.Raised {
		m.unsettled[p] = true
	}
}

func (m *Monitor) beginAbsence(p *prefix, h *holding, peer int) {
	if h.openAbsence(peer) < 0 {
		h.Absences = append(h.Absences, absence{Peer: peer, From: h.source.Clock})
	}
	m.missed[p], m.unsettled[p], m.dirty = true, true, true
}
