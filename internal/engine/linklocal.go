package engine

import (
	"net/netip"

	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
)

// withOwnNumber returns u, or a copy with the number that its link-local session has
// had here. A reader numbers such sessions in the order in which it meets them, which
// may differ in the router's next connection or the next file.
func (e *Engine) withOwnNumber(u *rib.Update) *rib.Update {
	if id, known := e.peerIDs[u.Peer]; known && e.peers[id].session.BGPID == u.Session.BGPID {
		return u
	}
	renumbered := *u
	renumbered.Peer.Addr = e.linkLocalAddr(u)
	return &renumbered
}

// linkLocalAddr returns the address of the tables that have the update's BGP identifier.
// A new identifier takes over the first tables whose session is not up, so that a
// neighbour that changes its identifier leaves none behind.
func (e *Engine) linkLocalAddr(u *rib.Update) netip.Addr {
	plain := u.Peer.Addr.WithZone("")
	var sharing []*peerState
	taken := make(map[int]bool)
	for i := range e.peers {
		p := &e.peers[i]
		if p.peer.Addr.WithZone("") != plain || p.peer.AS != u.Peer.AS || p.peer.Distinguisher != u.Peer.Distinguisher {
			continue
		}
		if p.session.BGPID == u.Session.BGPID {
			return p.peer.Addr
		}
		sharing = append(sharing, p)
		// A stranger's Peer Down says nothing of a session that is out of sight.
		if p.session.BGPID != 0 && (p.state == established || p.state == lost && u.Kind == rib.PeerDown) {
			taken[linklocal.Index(p.peer.Addr)] = true
		}
	}
	index := 0
	for taken[index] {
		index++
	}
	addr := linklocal.Session(plain, index)
	for _, p := range sharing {
		if p.peer.Addr == addr {
			p.session.BGPID = u.Session.BGPID
		}
	}
	return addr
}
