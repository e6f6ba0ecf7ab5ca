package rib

import (
	"runtime"
	"slices"
)

// Lookahead holds the attributes and routes that tables are about to be given.
//
// To set one route, the tables follow some ten links through memory that is in no
// cache, and wait for each in turn. [Lookahead.Fetch] follows the first link of all
// the routes, then the second, and so on, so that the processor waits for many at
// once. It changes nothing, and the tables may be changed after it.
type Lookahead struct {
	// Attrs and Routes are in the order in which they were added.
	Attrs  []ExpectedAttrs
	Routes []ExpectedRoute

	tables *Tables
	words  []uint32
}

// ExpectedAttrs are attributes in a [Lookahead].
type ExpectedAttrs struct {
	*Attrs
	// Likely is what Fetch takes their ID to be, or 0. It is good only for fetching more.
	Likely AttrsID

	hash uint32
	// Their encoding is Lookahead.words[from:to].
	from, to uint32
}

// ExpectedRoute is a route in a [Lookahead].
type ExpectedRoute struct {
	// Likely is what Fetch takes the ID of its prefix to be, or 0, and Old the route
	// that it will likely replace. They are good only for fetching more.
	Likely PrefixID
	Old    Route

	key  prefixKey
	hash uint32
	peer PeerID
}

// Reset empties l, and makes it serve t.
func (l *Lookahead) Reset(t *Tables) {
	l.tables, l.Attrs, l.Routes, l.words = t, l.Attrs[:0], l.Routes[:0], l.words[:0]
}

// AddAttrs appends to l.Attrs.
func (l *Lookahead) AddAttrs(a *Attrs) {
	t, from := l.tables, uint32(len(l.words))
	t.scratch = a.encode(t.scratch)
	l.words = append(l.words, t.scratch...)
	l.Attrs = append(l.Attrs, ExpectedAttrs{Attrs: a, hash: t.hashWords(t.scratch), from: from, to: uint32(len(l.words))})
}

// AddRoutes appends to l.Routes. The peer need only be the likely one.
func (l *Lookahead) AddRoutes(peer PeerID, routes []NLRI) {
	first := len(l.Routes)
	l.Routes = slices.Grow(l.Routes, len(routes))[:first+len(routes)]
	for i := range routes {
		r := &l.Routes[first+i]
		r.key = keyOf(routes[i].Prefix)
		r.Likely, r.Old, r.hash, r.peer = 0, Route{}, r.key.hash(l.tables.seed), peer
	}
}

// InternAttrs is [Tables.InternAttrs] for l.Attrs[i]. It also reports whether the ID is newly given.
func (l *Lookahead) InternAttrs(i int) (id AttrsID, isNew bool) {
	a := &l.Attrs[i]
	id = l.tables.internAttrs(l.words[a.from:a.to], a.hash)
	return id, l.tables.attrs.at(uint32(id)).refs == 1
}

// InternPrefix is [Tables.InternPrefix] for l.Routes[i]. It also reports whether the ID is newly given.
func (l *Lookahead) InternPrefix(i int) (id PrefixID, isNew bool) {
	r := &l.Routes[i]
	id = l.tables.internPrefix(&r.key, r.hash)
	return id, l.tables.prefixes.at(uint32(id)).refs == 1
}

// Fetch brings into the cache what the tables will read. Each of its loops has loads
// that depend on one another in no way, and no branch that depends on what they load.
// They are summed only so that the compiler keeps them.
func (l *Lookahead) Fetch() {
	if l.tables.attrsIndex.used == 0 || l.tables.prefixIndex.used == 0 {
		return
	}
	l.fetchIDs()
	l.fetchEntries()
	l.fetchOldRoutes()
	l.fetchOldAttrs()
}

func (x *index) home(hash uint32) *indexSlot { return &x.slots[hash&uint32(len(x.slots)-1)] }

func (l *Lookahead) fetchIDs() {
	t, sum := l.tables, uint32(0)
	for i := range l.Attrs {
		sum += t.attrsIndex.home(l.Attrs[i].hash).id
	}
	for i := range l.Routes {
		sum += t.prefixIndex.home(l.Routes[i].hash).id
	}
	runtime.KeepAlive(sum)
	first := func(uint32) bool { return true }
	for i := range l.Attrs {
		l.Attrs[i].Likely = AttrsID(t.attrsIndex.find(l.Attrs[i].hash, first))
	}
	for i := range l.Routes {
		l.Routes[i].Likely = PrefixID(t.prefixIndex.find(l.Routes[i].hash, first))
	}
}

// page returns the page of a route, or nil.
func (l *Lookahead) page(r *ExpectedRoute) *page {
	if int(r.peer) >= len(l.tables.peers) {
		return nil
	}
	return l.tables.peers[r.peer].page(r.Likely)
}

func (l *Lookahead) fetchEntries() {
	t, sum := l.tables, uint32(0)
	for i := range l.Attrs {
		sum += t.attrs.at(uint32(l.Attrs[i].Likely)).words
	}
	for i := range l.Routes {
		r := &l.Routes[i]
		sum += t.prefixes.at(uint32(r.Likely)).addr[0] + t.prefixes.at(uint32(r.Likely)).refs
		if p := l.page(r); p != nil {
			sum += uint32(p.held[0] + p.stale[0])
		}
	}
	for i := range l.Attrs {
		if id := l.Attrs[i].Likely; id != 0 {
			words := t.words(uint32(id))
			sum += words[0] + words[len(words)-1]
		}
	}
	runtime.KeepAlive(sum)
}

func (l *Lookahead) fetchOldRoutes() {
	// Finding a route in its page takes branches, so a group is found before any is read.
	const together = 32
	var none shortRoute
	var found [together]*shortRoute
	for group := range slices.Chunk(l.Routes, together) {
		for i := range group {
			found[i] = &none
			if p, slot := l.page(&group[i]), uint8(group[i].Likely); p != nil && p.held.has(slot) {
				found[i] = &p.routes[p.held.rank(slot)]
			}
		}
		for i := range group {
			group[i].Old = Route{Attrs: found[i].attrs &^ taggedFlag, Verdict: found[i].verdict}
		}
		for i := range group {
			if found[i].attrs&taggedFlag != 0 {
				group[i].Old = l.page(&group[i]).withTag(uint8(group[i].Likely), *found[i])
			}
		}
	}
}

// fetchOldAttrs fetches what it takes to unpin the attributes of the old routes, and to free them.
func (l *Lookahead) fetchOldAttrs() {
	t, sum := l.tables, uint32(0)
	for i := range l.Routes {
		sum += t.attrs.at(uint32(l.Routes[i].Old.Attrs)).refs
	}
	for i := range l.Routes {
		if e := t.attrs.at(uint32(l.Routes[i].Old.Attrs)); e.refs == 1 {
			sum += t.attrsIndex.home(e.hash).id + t.arena.at(e.offset, 1)[0]
		}
	}
	runtime.KeepAlive(sum)
}
