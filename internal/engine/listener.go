package engine

import (
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// Listener follows some of one engine's routes as they change. It is called on the
// engine's goroutine, and copies what it keeps.
type Listener interface {
	// Sync is called at least once in each second of the engine's clock.
	Sync(Moment) (replay bool)
	// BeginReplay and EndReplay enclose a call of Held for every wanted route.
	BeginReplay([]PeerSight)
	EndReplay()
	// Wants chooses the routes. Held also gets whatever replaces or withdraws a
	// route to the same prefix, until it returns false for that prefix.
	Wants(prefix netip.Prefix, path []rib.ASN, localAS rib.ASN) bool
	Held(*PeerRoutes) (wanted bool)
	// TableComplete says that a peer has no route of a family but those that Held got.
	// alone says that the source's other peers may never send a table: this one is a
	// collector's, whose session has come up amid the updates.
	TableComplete(peer rib.Peer, ipv6, alone bool)
	// Confirmed says that the source has all routes of the watch list, even if it has no peer.
	Confirmed()
}

// Moment is how an engine stands, before the updates of Clock.
type Moment struct {
	Clock time.Time
	// Idle says that the engine is between two inputs, and has had all updates of Clock.
	Idle bool
	// Checks are those that its RPKI data allows.
	Checks   Checks
	OnlyMine bool
	// Changed has the peers that came into sight, or went out of it, since the last Moment.
	Changed []PeerSight
}

// Checks says for which checks the RPKI data is whole. The verdicts of the others say
// nothing about the routes.
type Checks struct{ ROV, ASPA, SPL bool }

// PeerSight says how well a peer's table is known.
type PeerSight struct {
	Peer rib.Peer
	// Up is false while its session is down, or its source is Disconnected.
	Up, Disconnected bool
	// HadTable says whether a whole table has ever come, for IPv4 and for IPv6.
	HadTable [2]bool
}

// PeerRoutes is what one peer now holds for one prefix.
type PeerRoutes struct {
	Peer    rib.Peer
	Session rib.Session
	// Internal is true for an iBGP peer, a Loc-RIB and a router's own routes.
	Internal bool
	Prefix   netip.Prefix
	// Routes has several only with add-path, and none after a withdrawal.
	Routes []JudgedPath

	Event  rib.Event
	Checks Checks
	// Replayed says that nothing has changed, and Stale that the peer may no longer
	// have the routes. Unseen says that they were dropped because sight of them was lost.
	Replayed, Stale, Unseen bool
}

// JudgedPath is the AS path of a route, and the verdict on the route.
type JudgedPath struct {
	Path    rib.Path
	Verdict verify.Verdict
	// Blackhole says that the route has a blackhole community.
	Blackhole bool
}

// listening is an engine's side of its [Listener].
type listening struct {
	// Listener is nil unless [Settings.Listen] is set.
	Listener
	// second is that of the clock at the last Sync, and states has each peer's then.
	second int64
	states []sessionState
	// wanted has the IDs of the prefixes that it follows. addPath has those of the
	// peers that may hold several routes to one.
	wanted, addPath idSet
	held            PeerRoutes
}

// syncListener tells the listener the time, and replays the routes if it asks.
func (e *Engine) syncListener(idle bool) {
	l := &e.listening
	if e.settings.Listen == nil {
		l.Listener = nil
		return
	}
	if l.Listener == nil {
		*l = listening{Listener: e.settings.Listen()}
	}
	l.second = e.clock.Unix()
	now := Moment{Clock: e.clock, Idle: idle, Checks: e.checks(), OnlyMine: e.settings.OnlyMine}
	for i := range e.peers {
		if i == len(l.states) {
			l.states = append(l.states, established)
		}
		if p := &e.peers[i]; p.state != l.states[i] {
			l.states[i], now.Changed = p.state, append(now.Changed, e.sightOf(p))
		}
	}
	if l.Sync(now) {
		e.replay()
	}
}

func (e *Engine) checks() Checks {
	if lostSources(e.rpki) > 0 {
		return Checks{}
	}
	return Checks{ROV: e.rpki.HasVRPs(), ASPA: e.rpki.HasASPAs(), SPL: e.rpki.HasPrefixLists()}
}

func (e *Engine) sightOf(p *peerState) PeerSight {
	var had families
	if p.session.Router {
		had = p.Whole
	}
	if !p.Ended.IsZero() {
		had |= e.dumps.Shown
	}
	return PeerSight{
		Peer: e.tables.Peer(p.id), Up: p.state == established, Disconnected: p.state == lost,
		HadTable: [2]bool{had&ipv4 != 0, had&ipv6 != 0},
	}
}

func (e *Engine) replay() {
	l := &e.listening
	sights := make([]PeerSight, len(e.peers))
	for i := range e.peers {
		sights[i] = e.sightOf(&e.peers[i])
	}
	l.BeginReplay(sights)
	var attrs rib.Attrs
	for i := range e.peers {
		p := &e.peers[i]
		if !p.neighbor.Internet {
			continue
		}
		for key, held := range e.tables.Routes(p.id) {
			prefix := e.tables.Prefix(key.Prefix)
			e.tables.Attrs(held.Attrs, &attrs)
			if l.wanted.has(uint32(key.Prefix)) || l.Wants(prefix, attrs.Path.ASNs, p.session.LocalAS) {
				h := e.beginHeld(p, prefix, rib.Dump)
				h.Replayed, h.Stale = true, p.state == lost || e.tables.Stale(key)
				h.Routes = append(h.Routes, e.judgePath(p, prefix, &attrs))
				e.sendHeld(p, key)
			}
		}
	}
	l.EndReplay()
}

// tellListener passes on the change that [Engine.begin] prepared, before the table has it.
func (e *Engine) tellListener(p *peerState, key rib.Key, prefix netip.Prefix, verdict *verify.Verdict) {
	l, c := &e.listening, &e.change
	var path rib.Path
	if c.Attrs != nil {
		path = c.Attrs.Path
	}
	if !l.wanted.has(uint32(key.Prefix)) && !l.Wants(prefix, path.ASNs, p.session.LocalAS) {
		return
	}
	h := e.beginHeld(p, prefix, c.Event)
	h.Stale, h.Unseen = e.past || p.state == lost && c.Event == rib.Rescore, c.Unseen != ""
	if c.Attrs != nil {
		h.Routes = append(h.Routes, JudgedPath{path, *verdict, c.Attrs.IsBlackhole(prefix)})
	}
	e.sendHeld(p, key)
}

func (e *Engine) beginHeld(p *peerState, prefix netip.Prefix, event rib.Event) *PeerRoutes {
	h := &e.listening.held
	*h = PeerRoutes{
		Peer: e.tables.Peer(p.id), Session: p.session, Internal: p.neighbor.Internal, Prefix: prefix,
		Routes: h.Routes[:0], Event: event, Checks: e.checks(),
	}
	return h
}

// sendHeld adds the routes that the peer holds beside the one of key.
func (e *Engine) sendHeld(p *peerState, key rib.Key) {
	l := &e.listening
	if key.PathID != 0 {
		l.addPath.set(uint32(p.id), true)
	}
	if l.addPath.has(uint32(p.id)) {
		for other, route := range e.tables.RoutesTo(key.Prefix) {
			if other.Peer == p.id && other != key {
				var attrs rib.Attrs
				e.tables.Attrs(route.Attrs, &attrs)
				l.held.Routes = append(l.held.Routes, e.judgePath(p, l.held.Prefix, &attrs))
			}
		}
	}
	l.wanted.set(uint32(key.Prefix), l.Held(&l.held))
}

func (e *Engine) judgePath(p *peerState, prefix netip.Prefix, attrs *rib.Attrs) JudgedPath {
	path := e.judge.Path(&p.neighbor, attrs, prefix.Addr().Is6())
	return JudgedPath{attrs.Path, e.judge.Route(&p.neighbor, &path, prefix), attrs.IsBlackhole(prefix)}
}

// tellTableComplete is for [Engine.completeTable].
func (e *Engine) tellTableComplete(p *peerState, family families) {
	if e.listening.Listener != nil && p.neighbor.Internet {
		e.listening.TableComplete(e.tables.Peer(p.id), family == ipv6, !p.session.Router && !p.inDump)
	}
}

// ConfirmTables tells the listener that the tables of the peers that are up are whole
// and current, which a feed without End-of-RIB knows by other means.
func (e *Engine) ConfirmTables() {
	e.syncListener(true)
	if e.listening.Listener == nil {
		return
	}
	e.replay()
	e.listening.Confirmed()
	for i := range e.peers {
		if p := &e.peers[i]; p.state == established && p.neighbor.Internet {
			e.listening.TableComplete(e.tables.Peer(p.id), false, false)
			e.listening.TableComplete(e.tables.Peer(p.id), true, false)
		}
	}
}
