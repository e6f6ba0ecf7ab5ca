package bmp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

const (
	views = rib.OutPostPolicy + 1
	// peerUpFixedLen covers the local address and both ports.
	peerUpFixedLen = 20
	bothFamilies   = bgp.IPv4 | bgp.IPv6
)

// session is one BGP session, or one Loc-RIB, with all its views.
type session struct {
	key rib.Peer
	sessionState
	Views [views]viewState
	// unidentifiedReported says that a message without a BGP identifier was reported.
	unidentifiedReported bool
}

// sessionState has exported fields for the sake of [savedSession].
type sessionState struct {
	LocalAS rib.ASN
	Role    rib.Role
	// Up is false for a session that has sent routes but no Peer Up.
	Up bool
	// Ports tell one TCP connection to the neighbour from the next.
	Ports uint32
	// Established is the timestamp of the first Peer Up in seconds, or 0 if it was unusable.
	Established int64
	// Families holds those that a Peer Up has named.
	Families bgp.Family
	// PathsUnchanged says that the router was seen not to put its AS in front of paths.
	PathsUnchanged bool
}

type viewState struct {
	Encoding peerenc.Session
	// otherPathIDs is kept only for an observer of messages.
	otherPathIDs map[afiSAFI]bool
	// SawPeerUp says that a Peer Up came with this view's flags.
	SawPeerUp bool
	Dump      dump
}

func (s *session) info() rib.Session {
	return rib.Session{LocalAS: s.LocalAS, Role: s.Role, Router: true}
}

func sessionKey(p rib.Peer) rib.Peer {
	if p.View != rib.LocRIB {
		p.View = rib.PrePolicy
	}
	return p
}

// session finds a peer's session. Routers do send routes with no Peer Up, so it
// makes one up if need be.
func (r *Reader) session(p rib.Peer) (*session, error) {
	key := sessionKey(p)
	if r.latest != nil && r.latest.key == key {
		return r.latest, nil
	}
	s := r.sessions[key]
	if s == nil {
		if len(r.sessions) >= r.opts.MaxPeers {
			return nil, fmt.Errorf("%w: %s AS%d is past the limit of %d", ErrTooManyPeers, p.Addr, p.AS, r.opts.MaxPeers)
		}
		s = r.newSession(key)
		r.sessions[key] = s
	}
	r.latest = s
	return s, nil
}

func (r *Reader) newSession(key rib.Peer) *session {
	s := &session{key: key}
	s.LocalAS = r.ownAS.usual()
	if key.View == rib.LocRIB {
		s.LocalAS = key.AS
	}
	return s
}

// peerUp reports a session once. Routers repeat the message for each view and
// family, and that must not disturb the routes already sent.
func (r *Reader) peerUp(m peerMessage) error {
	r.showPeerUp(m)
	s, err := r.session(m.peer)
	if err != nil {
		return err
	}
	if len(m.body) < peerUpFixedLen {
		return fmt.Errorf("%w: Peer Up ends before its ports", ErrMalformed)
	}
	// With its OPENs unreadable the session is still up, and the decoder finds
	// out about add-path by itself.
	shown := r.observer.OnMessage != nil
	local, rest, err := cutOpen(m.body[peerUpFixedLen:], shown)
	remote := local
	if err == nil && m.peer.View != rib.LocRIB {
		remote, _, err = cutOpen(rest, shown)
	}
	ports := binary.BigEndian.Uint32(m.body[16:])
	newConnection := s.Ports != ports && s.Ports != 0 && ports != 0
	if newConnection {
		r.emitEvent(rib.PeerDown, m.peer, s.info(), "replaced by a new session, with no Peer Down")
		dateLive(r.queue[0])
		*s = *r.newSession(s.key)
	} else if s.startsOver(m, local.offered()&remote.offered()) {
		*s = *r.newSession(s.key)
	}
	s.Views[m.peer.View].SawPeerUp = true
	s.negotiate(&local, &remote, r.clock.now())
	if err == nil {
		s.signal(&local, &remote)
	}
	r.learnLocalAS(s.LocalAS)
	r.ownTables.expect(r.clock.now())
	id := netip.AddrFrom4(local.id)
	if !id.IsUnspecified() && (m.peer.Distinguisher == 0 || !r.router.ID.IsValid()) {
		r.router.ID = id
	}
	if !s.Up {
		s.Up = true
		s.Ports = ports
		s.Established = m.timestamp
		detail := ""
		if linklocal.Is(m.peer.Addr) {
			detail = "BGP identifier " + netip.AddrFrom4(r.linkLocalID).String()
		}
		r.emitEvent(rib.PeerUp, m.peer, s.info(), detail)
	}
	if err != nil {
		return fmt.Errorf("in the Peer Up of %s: %w", m.peer.Addr, err)
	}
	return nil
}

// learnLocalAS gives the router's first known AS to the tables that began without one.
func (r *Reader) learnLocalAS(as rib.ASN) {
	known := r.ownAS.usual() != 0
	r.ownAS.add(as)
	if known || as == 0 {
		return
	}
	for _, s := range r.sessions {
		s.LocalAS = cmp.Or(s.LocalAS, as)
	}
}

// startsOver reports whether a repeated Peer Up announces the table afresh: it
// names nothing new, yet dates the session later.
func (s *session) startsOver(m peerMessage, families bgp.Family) bool {
	const jitter = 2 // FRR derives the timestamp from its uptime.
	view := &s.Views[m.peer.View]
	sentRoutes := view.SawPeerUp && view.Dump.Began != 0
	nothingNew := families != 0 && families&^s.Families == 0
	datedLater := s.Established != 0 && m.timestamp > s.Established+jitter
	return sentRoutes && nothingNew && datedLater
}

// negotiate adds to what earlier Peer Ups of the session said, since Huawei
// names one family in each.
func (s *session) negotiate(local, remote *open, now int64) {
	if s.key.View != rib.LocRIB {
		s.LocalAS = cmp.Or(local.as, s.LocalAS)
		s.Role = cmp.Or(local.role.Reverse(), remote.role, s.Role)
	}
	families := local.offered() & remote.offered()
	if s.key.View == rib.LocRIB && !local.multiprotocol {
		families = bothFamilies // FRR names none.
	}
	fresh := families &^ s.Families
	s.Families |= families
	for view := range views {
		v := &s.Views[view]
		if fresh != 0 {
			v.Dump.Open |= fresh
			v.Dump.Up = now
			v.Dump.Began = 0
		}
	}
}

// signal tells each view how the OPENs say that its routes are encoded.
func (s *session) signal(local, remote *open) {
	for view := range views {
		v := &s.Views[view]
		agreed := v.Encoding.Agreed | pathIDs(view, local, remote)
		v.Encoding.Signal(s.Families|agreed, agreed)
		v.Encoding.TwoByte = view != rib.LocRIB && !(local.as4 && remote.as4)
		v.noteOtherFamilies(view, local, remote)
	}
}

// peerDown is passed on for an unknown peer too: its routes may be held from an
// earlier connection.
func (r *Reader) peerDown(m peerMessage) error {
	r.showPeerDown(m)
	key := sessionKey(m.peer)
	s := r.sessions[key]
	if s == nil {
		s = r.newSession(key)
	}
	delete(r.sessions, key)
	r.latest = nil
	r.emitEvent(rib.PeerDown, m.peer, s.info(), downReason(m.body))
	dateLive(r.queue[0])
	return nil
}
