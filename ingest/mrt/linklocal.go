package mrt

import (
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
)

// linkLocalPeers numbers the link-local peers of one peer index. The zero value is ready for use.
type linkLocalPeers struct {
	indexes map[identifiedPeer]int
	counts  map[rib.Peer]int
}

type identifiedPeer struct {
	rib.Peer
	id uint32
}

// tellApart gives a peer its own address if the index has listed its link-local
// address and AS with another BGP identifier.
func (l *linkLocalPeers) tellApart(peer rib.Peer, id uint32) rib.Peer {
	// A session that is not established has no identifier.
	if !linklocal.Is(peer.Addr) || id == 0 {
		return peer
	}
	if l.indexes == nil {
		l.indexes, l.counts = map[identifiedPeer]int{}, map[rib.Peer]int{}
	}
	index, listed := l.indexes[identifiedPeer{peer, id}]
	if !listed {
		index = l.counts[peer]
		l.indexes[identifiedPeer{peer, id}] = index
		l.counts[peer]++
	}
	peer.Addr = linklocal.Session(peer.Addr, index)
	return peer
}

// checkLink reports updates from one link-local address and AS that arrive on two
// interfaces. A table dump names no interface and an update no BGP identifier, so
// the two cannot be matched, and the updates of both go to the first table.
func (r *Reader) checkLink(enc *peerEncoding, env *envelope) {
	if env.link == 0 || !linklocal.Is(env.peer.Addr) {
		return
	}
	switch {
	case enc.link == 0:
		enc.link, enc.linkAS = env.link, env.peer.AS
	case enc.link != env.link && enc.linkAS == env.peer.AS:
		r.guess(env.peer, "its updates arrive on several interfaces, and are applied to one table", enc.linkReported)
		enc.linkReported = true
	}
}
