package engine

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

type sessionState uint8

// These values are part of a checkpoint.
const (
	down sessionState = iota
	established
	// lost is a peer whose routes are held although its router is disconnected.
	lost
)

type peerState struct {
	id       rib.PeerID
	peer     rib.Peer
	session  rib.Session
	neighbor verify.Neighbor
	// neighborNumber is another each time that neighbor is resolved, and lastKind is the number of its latest [pathKind].
	neighborNumber uint64
	lastKind       uint16

	state sessionState
	since time.Time
	// heard is the clock at its latest route.
	heard time.Time

	replacement
	routerTable
	dumpedPeer
}

// name is for messages.
func (p *peerState) name() string {
	if p.peer.View == rib.LocRIB {
		return "the Loc-RIB"
	}
	return fmt.Sprintf("AS%d (%s)", p.peer.AS, p.peer.Addr)
}

// asTrans stands in for a four-byte AS in two-byte fields (RFC 6793).
const asTrans = 23456

// isPlaceholder reports whether a peer's AS is not its real one. GoBGP's dumps
// list peers as AS0.
func isPlaceholder(as rib.ASN) bool { return as == 0 || as == asTrans }

// findPeer returns the table that an update belongs to, which may be a new one.
// A collector's peer is one peer whether it comes with its AS or with a placeholder.
func (e *Engine) findPeer(u *rib.Update) rib.PeerID {
	id, known := e.peerIDs[u.Peer]
	hasRoutes := u.Kind == rib.Routes || u.Kind == rib.DumpStart || u.Kind == rib.DumpEntry
	if (!known || u.Kind == rib.DumpStart) && !u.Session.Router && !u.Peer.Addr.IsUnspecified() {
		switch twin := e.twinOf(u.Peer); {
		case twin == nil:
		case isPlaceholder(u.Peer.AS) && hasRoutes:
			if known && id != twin.id {
				// Release 1.0.0 kept two tables. Queries take the dump to replace both.
				e.flush(&e.peers[id], "", func(rib.Key) bool { return true })
			}
			id, known = twin.id, true
		case !known && !isPlaceholder(u.Peer.AS) && !twin.dumpTime.IsZero():
			twin.peer = u.Peer
			e.resolveNeighbor(twin)
			id, known = twin.id, true
		}
	}
	if !known {
		id = e.tables.AddPeer(u.Peer)
	}
	if int(id) == len(e.peers) {
		e.peers = append(e.peers, peerState{id: id, peer: u.Peer, session: u.Session})
		e.resolveNeighbor(&e.peers[id])
	}
	e.peerIDs[u.Peer] = id
	return id
}

// twinOf returns the peer last heard that differs from this one only in that one
// of the two has a placeholder for its AS.
func (e *Engine) twinOf(peer rib.Peer) (twin *peerState) {
	for i := range e.peers {
		p := &e.peers[i]
		renumbered := p.peer
		renumbered.AS = peer.AS
		if renumbered == peer && isPlaceholder(p.peer.AS) != isPlaceholder(peer.AS) && (twin == nil || p.heard.After(twin.heard)) {
			twin = p
		}
	}
	return twin
}

// recentPeers saves a map look-up for each update. It has the latest peer with each hash.
type recentPeers [1 << recentPeerBits]rib.PeerID

const recentPeerBits = 11

func (r *recentPeers) at(peer *rib.Peer) *rib.PeerID {
	const golden = 0x9e3779b97f4a7c15
	hash := (uint64(peer.AS)<<8|uint64(peer.View))*golden + uint64(peer.Distinguisher)
	if peer.Addr.Is4() {
		addr := peer.Addr.As4() // It is far quicker than As16.
		hash += uint64(binary.BigEndian.Uint32(addr[:]))
	} else {
		addr := peer.Addr.As16()
		hash += binary.BigEndian.Uint64(addr[8:])
	}
	return &r[hash*golden>>(64-recentPeerBits)]
}

// peer returns the state of an update's peer, with its session brought up to date.
func (e *Engine) peer(u *rib.Update) *peerState {
	if u.Session.BGPID != 0 {
		u = e.withOwnNumber(u)
	}
	id := e.recentPeers.at(&u.Peer)
	if len(e.peers) == 0 || e.peers[*id].peer != u.Peer || u.Kind == rib.DumpStart {
		*id = e.findPeer(u)
	}
	p := &e.peers[*id]
	if p.session != u.Session {
		p.session = u.Session
		e.resolveNeighbor(p)
	}
	return p
}

func (e *Engine) resolveNeighbor(p *peerState) {
	p.neighbor = e.judge.Neighbor(e.source, p.peer, p.session)
	e.verdicts.neighbors++
	p.neighborNumber = e.verdicts.neighbors
}

// PeerStatus describes one table of an engine.
type PeerStatus struct {
	Peer       rib.Peer
	Role       rib.Role
	RoleSource verify.RoleSource
	// Up is false once the session has ended. Stale is true while its router
	// is disconnected. Since is when either last changed.
	Up, Stale bool
	Since     time.Time
	Routes    int
}

// Peers describes every table, in order of first appearance.
func (e *Engine) Peers() []PeerStatus {
	all := make([]PeerStatus, len(e.peers))
	for i := range e.peers {
		p := &e.peers[i]
		all[i] = PeerStatus{
			Peer: p.peer, Role: p.neighbor.Role, RoleSource: p.neighbor.RoleSource,
			Up: p.state != down, Stale: p.state == lost, Since: p.since, Routes: e.tables.Len(p.id),
		}
	}
	return all
}

// Routes returns the number of routes that all tables hold.
func (e *Engine) Routes() int { return e.tables.Total() }

// SessionOf returns the BGP session that a table belongs to, which is the same for each
// of its views and for its multicast table. A router's own routes belong to none.
func SessionOf(table rib.Peer) (session rib.Peer, ok bool) {
	session = rib.Peer{Addr: table.Addr, AS: table.AS}
	if table.Distinguisher != rib.Multicast {
		session.Distinguisher = table.Distinguisher
	}
	return session, table.View != rib.LocRIB && (table.AS != 0 || !table.Addr.IsUnspecified())
}
