package bmp

import (
	"slices"

	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
)

const reasonNoIdentifier = "several sessions share this address, and the message has no BGP identifier to say whose it is"

// tellApart returns the peer of a message from a link-local address, which several
// sessions may share. Each keeps its number while it is up, and gets it back after
// a reset unless a session with a new identifier has taken it.
func (r *Reader) tellApart(peer rib.Peer, id [4]byte, kind byte) rib.Peer {
	key := sessionKey(peer)
	ids := r.linkLocalIDs[key]
	index := slices.Index(ids, id)
	switch {
	case id == [4]byte{}:
		index = r.unidentified(peer, kind)
	case index < 0:
		index = r.freeIndex(key)
		startsSession := kind == typePeerUp || kind == typeRouteMonitoring
		if startsSession && len(r.sessions) < r.opts.MaxPeers {
			r.noteIdentifier(key, index, id)
		}
	}
	return numbered(peer, index)
}

func numbered(peer rib.Peer, index int) rib.Peer {
	peer.Addr = linklocal.Session(peer.Addr, index)
	return peer
}

func (r *Reader) freeIndex(key rib.Peer) int {
	ids := r.linkLocalIDs[key]
	for i, id := range ids {
		if id == [4]byte{} || r.sessions[numbered(key, i)] == nil {
			return i
		}
	}
	return len(ids)
}

// unidentified picks the session of a message that has no identifier.
func (r *Reader) unidentified(peer rib.Peer, kind byte) (index int) {
	key := sessionKey(peer)
	var first *session
	for i := range r.linkLocalIDs[key] {
		switch s := r.sessions[numbered(key, i)]; {
		case s == nil:
		case first == nil:
			first, index = s, i
		default:
			if kind == typePeerDown {
				// Most likely it is of a session that was never established.
				index = r.freeIndex(key)
			}
			r.guess(numbered(peer, index), reasonNoIdentifier, first.unidentifiedReported)
			first.unidentifiedReported = true
			return index
		}
	}
	return index
}

func (r *Reader) noteIdentifier(key rib.Peer, index int, id [4]byte) {
	if len(r.linkLocalIDs) >= 2*r.opts.MaxPeers {
		r.forgetIdentifiers()
	}
	ids := r.linkLocalIDs[key]
	if index >= len(ids) {
		ids = append(ids, make([][4]byte, index+1-len(ids))...)
	}
	ids[index] = id
	r.linkLocalIDs[key] = ids
}

// forgetIdentifiers drops the addresses that have no session left.
func (r *Reader) forgetIdentifiers() {
	kept := make(map[rib.Peer][][4]byte)
	for key := range r.sessions {
		plain := numbered(key, 0)
		if ids := r.linkLocalIDs[plain]; ids != nil {
			kept[plain] = ids
		}
	}
	r.linkLocalIDs = kept
}

// identifier returns the BGP identifier of a link-local session, else zero.
func (r *Reader) identifier(key rib.Peer) (id [4]byte) {
	if ids, index := r.linkLocalIDs[numbered(key, 0)], linklocal.Index(key.Addr); index < len(ids) {
		return ids[index]
	}
	return id
}
