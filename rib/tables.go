package rib

import (
	"iter"
	"math/rand/v2"
)

// PeerID stands for a peer. IDs are dense, start at 0 and are never reused.
type PeerID uint32

// Key names one route of one peer.
type Key struct {
	Peer   PeerID
	Prefix PrefixID
	PathID uint32
}

// Route is what a table holds for a [Key]. The zero value is no route.
type Route struct {
	Attrs AttrsID
	// Verdict and Tag mean nothing to the tables. The caller keeps a fingerprint
	// of the route's validation results in one, and a detector's state in the other.
	Verdict uint32
	Tag     uint32
}

// Tables holds the routing table of every peer of one router or collector.
// Use [NewTables] to make one. It is not safe for concurrent use.
type Tables struct {
	seed uint64

	peerIDs map[Peer]PeerID
	peers   []peerTable
	routes  int

	prefixes    pool[prefixEntry]
	prefixIndex index

	attrs      pool[attrsEntry]
	attrsIndex index
	arena      arena
	scratch    []uint32
	// recent has the attributes that [Tables.keepRecent] has pinned, the oldest first.
	recent []AttrsID
}

type peerTable struct {
	peer   Peer
	pages  []*page
	routes int
}

// NewTables returns tables with no peers.
func NewTables() *Tables {
	return &Tables{seed: rand.Uint64(), peerIDs: map[Peer]PeerID{}}
}

// AddPeer returns the ID of a peer, and gives a new one an empty table.
func (t *Tables) AddPeer(p Peer) PeerID {
	id, known := t.peerIDs[p]
	if !known {
		id = PeerID(len(t.peers))
		t.peerIDs[p] = id
		t.peers = append(t.peers, peerTable{peer: p})
	}
	return id
}

// Peer returns the peer that an ID stands for.
func (t *Tables) Peer(id PeerID) Peer { return t.peers[id].peer }

// Peers returns the number of peers.
func (t *Tables) Peers() int { return len(t.peers) }

// Len returns the number of routes that a peer has.
func (t *Tables) Len(id PeerID) int { return t.peers[id].routes }

// Total returns the number of routes that all peers have.
func (t *Tables) Total() int { return t.routes }

func (pt *peerTable) page(id PrefixID) *page {
	if n := int(id / pageSize); n < len(pt.pages) {
		return pt.pages[n]
	}
	return nil
}

// Get returns a route, or the zero Route.
func (t *Tables) Get(k Key) Route {
	if p := t.peers[k.Peer].page(k.Prefix); p != nil {
		return p.get(uint8(k.Prefix), k.PathID)
	}
	return Route{}
}

// Set stores a route in place of any that k had (an implicit withdrawal). The
// route holds its prefix and attributes for as long as it stays.
func (t *Tables) Set(k Key, r Route) {
	old := t.peers[k.Peer].put(k, r)
	if old.Attrs == r.Attrs {
		return
	}
	t.pinAttrs(r.Attrs)
	if old.Attrs == 0 {
		t.routes++
		t.PinPrefix(k.Prefix)
	} else {
		t.UnpinAttrs(old.Attrs)
	}
}

func (pt *peerTable) put(k Key, r Route) (old Route) {
	p := pt.page(k.Prefix)
	if p == nil {
		n := int(k.Prefix / pageSize)
		if n >= len(pt.pages) {
			pt.pages = append(pt.pages, make([]*page, n+1-len(pt.pages))...)
		}
		// It may take the place of a page that was saved.
		p = &page{changed: allSlots}
		pt.pages[n] = p
	}
	old = p.put(uint8(k.Prefix), k.PathID, r)
	if old.Attrs == 0 {
		pt.routes++
	}
	return old
}

// Delete removes a route if there is one.
func (t *Tables) Delete(k Key) {
	pt := &t.peers[k.Peer]
	p := pt.page(k.Prefix)
	if p == nil {
		return
	}
	old := p.remove(uint8(k.Prefix), k.PathID)
	if old.Attrs == 0 {
		return
	}
	pt.routes--
	if pt.routes == 0 {
		pt.pages = nil
	} else if p.size() == 0 {
		pt.pages[k.Prefix/pageSize] = nil
	}
	t.routes--
	t.UnpinAttrs(old.Attrs)
	t.UnpinPrefix(k.Prefix)
}

// MarkStale makes all of a peer's routes stale, until each is set again. To
// replace a table without ever emptying it, call MarkStale, set the new routes,
// and delete those that are still stale.
func (t *Tables) MarkStale(id PeerID) {
	for _, p := range t.peers[id].pages {
		if p != nil {
			p.markAllStale()
		}
	}
}

// Stale reports whether a route has not been set since [Tables.MarkStale].
func (t *Tables) Stale(k Key) bool {
	p := t.peers[k.Peer].page(k.Prefix)
	return p != nil && p.isStale(uint8(k.Prefix), k.PathID)
}

// Routes yields a peer's routes in an order that depends only on IDs. The loop
// may set or delete the route that it was given.
func (t *Tables) Routes(id PeerID) iter.Seq2[Key, Route] {
	return func(yield func(Key, Route) bool) {
		var copied []addedPath
		for n, p := range t.peers[id].pages {
			if p == nil {
				continue
			}
			copied = p.appendAll(copied[:0])
			for _, r := range copied {
				if !yield(Key{id, PrefixID(n*pageSize + int(r.slot)), r.pathID}, r.Route) {
					return
				}
			}
		}
	}
}

// RoutesTo yields every peer's routes to a prefix. The loop must not change
// the tables.
func (t *Tables) RoutesTo(id PrefixID) iter.Seq2[Key, Route] {
	return func(yield func(Key, Route) bool) {
		slot := uint8(id)
		for peer := range t.peers {
			p := t.peers[peer].page(id)
			if p == nil {
				continue
			}
			if r := p.get(slot, 0); r.Attrs != 0 && !yield(Key{PeerID(peer), id, 0}, r) {
				return
			}
			i, _ := p.searchAdded(slot, 0)
			for added := p.added(); i < len(added) && added[i].slot == slot; i++ {
				if !yield(Key{PeerID(peer), id, added[i].pathID}, added[i].Route) {
					return
				}
			}
		}
	}
}
