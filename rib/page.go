package rib

import (
	"cmp"
	"math/bits"
	"slices"
)

const pageSize = 256

// page holds one peer's routes to 256 consecutive prefix IDs. A full table
// fills its pages and costs little more than its routes; a peer with few
// routes pays only for those.
type page struct {
	// routes has an element for each bit of held, in order: the routes whose
	// path ID is 0.
	held   bitmap
	routes []Route
	stale  bitmap
	// added holds the routes with other path IDs (add-path), sorted by prefix and path ID.
	added []addedPath
}

type addedPath struct {
	Route
	pathID uint32
	slot   uint8
	stale  bool
}

type bitmap [pageSize / 64]uint64

func (b *bitmap) has(i uint8) bool { return b[i/64]&(1<<(i%64)) != 0 }
func (b *bitmap) set(i uint8)      { b[i/64] |= 1 << (i % 64) }
func (b *bitmap) unset(i uint8)    { b[i/64] &^= 1 << (i % 64) }

// rank counts the bits below i.
func (b *bitmap) rank(i uint8) int {
	n := bits.OnesCount64(b[i/64] & (1<<(i%64) - 1))
	for _, word := range b[:i/64] {
		n += bits.OnesCount64(word)
	}
	return n
}

func (p *page) searchAdded(slot uint8, pathID uint32) (int, bool) {
	return slices.BinarySearchFunc(p.added, uint64(slot)<<32|uint64(pathID), func(a addedPath, key uint64) int {
		return cmp.Compare(uint64(a.slot)<<32|uint64(a.pathID), key)
	})
}

func (p *page) get(slot uint8, pathID uint32) Route {
	if pathID != 0 {
		if i, found := p.searchAdded(slot, pathID); found {
			return p.added[i].Route
		}
		return Route{}
	}
	if p.held.has(slot) {
		return p.routes[p.held.rank(slot)]
	}
	return Route{}
}

// put stores a route that is not stale and returns the one that it replaces.
func (p *page) put(slot uint8, pathID uint32, r Route) (old Route) {
	if pathID != 0 {
		entry := addedPath{Route: r, pathID: pathID, slot: slot}
		if i, found := p.searchAdded(slot, pathID); found {
			old, p.added[i] = p.added[i].Route, entry
		} else {
			p.added = slices.Insert(p.added, i, entry)
		}
		return old
	}
	i := p.held.rank(slot)
	p.stale.unset(slot)
	if p.held.has(slot) {
		old, p.routes[i] = p.routes[i], r
		return old
	}
	if n := len(p.routes); n == cap(p.routes) {
		// Growing by append would overshoot the page's size.
		p.routes = append(make([]Route, 0, min(max(4, 4*n), pageSize)), p.routes...)
	}
	p.held.set(slot)
	p.routes = slices.Insert(p.routes, i, r)
	return old
}

func (p *page) remove(slot uint8, pathID uint32) (old Route) {
	if pathID != 0 {
		if i, found := p.searchAdded(slot, pathID); found {
			old = p.added[i].Route
			p.added = slices.Delete(p.added, i, i+1)
		}
	} else if p.held.has(slot) {
		i := p.held.rank(slot)
		old = p.routes[i]
		p.routes = slices.Delete(p.routes, i, i+1)
		p.held.unset(slot)
		p.stale.unset(slot)
	}
	return old
}

func (p *page) empty() bool { return len(p.routes)+len(p.added) == 0 }

func (p *page) isStale(slot uint8, pathID uint32) bool {
	if pathID == 0 {
		return p.stale.has(slot)
	}
	i, found := p.searchAdded(slot, pathID)
	return found && p.added[i].stale
}

func (p *page) markStale(slot uint8, pathID uint32) {
	if pathID == 0 {
		p.stale.set(slot)
		return
	}
	if i, found := p.searchAdded(slot, pathID); found {
		p.added[i].stale = true
	}
}

func (p *page) markAllStale() {
	p.stale = p.held
	for i := range p.added {
		p.added[i].stale = true
	}
}

// appendAll appends a copy of every route of the page.
func (p *page) appendAll(dst []addedPath) []addedPath {
	next := 0
	for w, word := range p.held {
		for ; word != 0; word &= word - 1 {
			slot := uint8(64*w + bits.TrailingZeros64(word))
			dst = append(dst, addedPath{Route: p.routes[next], slot: slot, stale: p.stale.has(slot)})
			next++
		}
	}
	return append(dst, p.added...)
}
