package rib

import (
	"cmp"
	"slices"
)

const pageSize = 256

// page holds one peer's routes to 256 consecutive prefix IDs. A full table
// fills its pages and costs little more than its routes; a peer with few
// routes pays only for those. All that finding a route needs is in the page's
// first cache line.
type page struct {
	// routes has an element for each bit of held, in order: the routes whose
	// path ID is 0.
	held   bitmap
	routes []shortRoute
	// rare is nil until a route has a tag or a path ID.
	rare *rareRoutes

	stale bitmap
	// changed has the slots in which a route was set or removed since [Tables.MarkSaved].
	changed bitmap
}

// shortRoute is a route without its tag, which few routes have.
type shortRoute struct {
	// attrs has taggedFlag added if there is a tag.
	attrs   AttrsID
	verdict uint32
}

const taggedFlag = 1 << 31

type rareRoutes struct {
	// tags has an element for each bit of tagged, in order.
	tagged bitmap
	tags   []uint32
	// added holds the routes with other path IDs (add-path), sorted by prefix and path ID.
	added []addedPath
}

type addedPath struct {
	Route
	pathID uint32
	slot   uint8
	stale  bool
}

func (p *page) needRare() *rareRoutes {
	if p.rare == nil {
		p.rare = new(rareRoutes)
	}
	return p.rare
}

func (p *page) added() []addedPath {
	if p.rare == nil {
		return nil
	}
	return p.rare.added
}

func (p *page) searchAdded(slot uint8, pathID uint32) (int, bool) {
	return slices.BinarySearchFunc(p.added(), uint64(slot)<<32|uint64(pathID), func(a addedPath, key uint64) int {
		return cmp.Compare(uint64(a.slot)<<32|uint64(a.pathID), key)
	})
}

func (p *page) get(slot uint8, pathID uint32) Route {
	if pathID != 0 {
		if i, found := p.searchAdded(slot, pathID); found {
			return p.rare.added[i].Route
		}
		return Route{}
	}
	if p.held.has(slot) {
		return p.withTag(slot, p.routes[p.held.rank(slot)])
	}
	return Route{}
}

func (p *page) withTag(slot uint8, r shortRoute) Route {
	if r.attrs&taggedFlag == 0 {
		return Route{Attrs: r.attrs, Verdict: r.verdict}
	}
	return Route{r.attrs &^ taggedFlag, r.verdict, p.rare.tags[p.rare.tagged.rank(slot)]}
}

// setTag stores a slot's tag, of which 0 is none.
func (r *rareRoutes) setTag(slot uint8, tag uint32) {
	switch i, had := r.tagged.rank(slot), r.tagged.has(slot); {
	case had && tag != 0:
		r.tags[i] = tag
	case had:
		r.tags = slices.Delete(r.tags, i, i+1)
		r.tagged.unset(slot)
	case tag != 0:
		r.tags = slices.Insert(r.tags, i, tag)
		r.tagged.set(slot)
	}
}

// put stores a route that is not stale and returns the one that it replaces.
func (p *page) put(slot uint8, pathID uint32, r Route) (old Route) {
	p.changed.set(slot)
	if pathID != 0 {
		return p.putAdded(addedPath{Route: r, pathID: pathID, slot: slot})
	}
	p.stale.unset(slot)
	i := p.held.rank(slot)
	if p.held.has(slot) {
		old = p.withTag(slot, p.routes[i])
	} else {
		p.makeRoom(i)
		p.held.set(slot)
	}
	if r.Tag != old.Tag {
		p.needRare().setTag(slot, r.Tag)
	}
	if r.Tag != 0 {
		r.Attrs |= taggedFlag
	}
	p.routes[i] = shortRoute{r.Attrs, r.Verdict}
	return old
}

func (p *page) makeRoom(i int) {
	n := len(p.routes)
	if n == cap(p.routes) {
		// Growing by append would overshoot the page's size.
		p.routes = append(make([]shortRoute, 0, min(max(4, 4*n), pageSize)), p.routes...)
	}
	p.routes = p.routes[:n+1]
	if i < n {
		copy(p.routes[i+1:], p.routes[i:])
	}
}

func (p *page) putAdded(entry addedPath) (old Route) {
	rare := p.needRare()
	if i, found := p.searchAdded(entry.slot, entry.pathID); found {
		old, rare.added[i] = rare.added[i].Route, entry
	} else {
		rare.added = slices.Insert(rare.added, i, entry)
	}
	return old
}

func (p *page) remove(slot uint8, pathID uint32) (old Route) {
	p.changed.set(slot)
	if pathID != 0 {
		if i, found := p.searchAdded(slot, pathID); found {
			old = p.rare.added[i].Route
			p.rare.added = slices.Delete(p.rare.added, i, i+1)
		}
	} else if p.held.has(slot) {
		i := p.held.rank(slot)
		old = p.withTag(slot, p.routes[i])
		if old.Tag != 0 {
			p.rare.setTag(slot, 0)
		}
		p.routes = slices.Delete(p.routes, i, i+1)
		p.held.unset(slot)
		p.stale.unset(slot)
	}
	return old
}

// size counts the routes of a page, which may be nil.
func (p *page) size() int {
	if p == nil {
		return 0
	}
	return len(p.routes) + len(p.added())
}

func (p *page) isStale(slot uint8, pathID uint32) bool {
	if pathID == 0 {
		return p.stale.has(slot)
	}
	i, found := p.searchAdded(slot, pathID)
	return found && p.rare.added[i].stale
}

func (p *page) markStale(slot uint8, pathID uint32) {
	if pathID == 0 {
		p.stale.set(slot)
		return
	}
	if i, found := p.searchAdded(slot, pathID); found {
		p.rare.added[i].stale = true
	}
}

func (p *page) markAllStale() {
	p.stale = p.held
	for i, a := range p.added() {
		p.rare.added[i].stale = true
		p.changed.set(a.slot)
	}
}

// appendAll appends a copy of every route of the page.
func (p *page) appendAll(dst []addedPath) []addedPath {
	next := 0
	for slot := range p.held.slots() {
		dst = append(dst, addedPath{Route: p.withTag(slot, p.routes[next]), slot: slot, stale: p.stale.has(slot)})
		next++
	}
	return append(dst, p.added()...)
}
