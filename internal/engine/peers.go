package engine

import (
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

// families is a set of address families.
type families uint8

const (
	ipv4 families = 1 << iota
	ipv6
	bothFamilies = ipv4 | ipv6
)

func familyOf(n rib.NLRI) families {
	if n.Prefix.Addr().Is6() {
		return ipv6
	}
	return ipv4
}

type peerState struct {
	id       rib.PeerID
	peer     rib.Peer
	session  rib.Session
	neighbor verify.Neighbor

	state sessionState
	since time.Time
	// replacing has the families of which a new table is arriving, from the file
	// dumpInput. Old routes stay, marked stale, until it is whole. Emptying the
	// table first would end every incident and open it again.
	replacing  families
	dumpInput  uint32
	dumpTime   time.Time
	staleSince time.Time
}

// peer returns the state of an update's peer, with its session brought up to date.
func (e *Engine) peer(u *rib.Update) *peerState {
	if len(e.peers) == 0 || e.peers[e.lastPeer].peer != u.Peer {
		e.lastPeer = e.tables.AddPeer(u.Peer)
		if int(e.lastPeer) == len(e.peers) {
			e.peers = append(e.peers, peerState{id: e.lastPeer, peer: u.Peer, session: u.Session})
			e.resolveNeighbor(&e.peers[e.lastPeer])
		}
	}
	p := &e.peers[e.lastPeer]
	if p.session != u.Session {
		p.session = u.Session
		e.resolveNeighbor(p)
	}
	return p
}

func (e *Engine) resolveNeighbor(p *peerState) {
	p.neighbor = e.judge.Neighbor(e.source, p.peer, p.session)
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
