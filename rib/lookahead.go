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
	// firsts has the first route of each list, and others those that their neighbours did not help to find.
	firsts, others []search
	oldAttrs       []AttrsID
}

// search is the look-up of the prefix of Lookahead.Routes[route].
type search struct{ route, hash uint32 }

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
	peer PeerID
}

// Reset empties l, and makes it serve t.
func (l *Lookahead) Reset(t *Tables) {
	l.tables, l.Attrs, l.Routes, l.words, l.firsts = t, l.Attrs[:0], l.Routes[:0], l.words[:0], l.firsts[:0]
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
		r.key.set(&routes[i].Prefix)
		r.Likely, r.Old, r.peer = 0, Route{}, peer
	}
	if len(routes) > 0 {
		l.firsts = append(l.firsts, l.searchFor(first))
	}
}

func (l *Lookahead) searchFor(route int) search {
	return search{uint32(route), l.Routes[route].key.hash(l.tables.seed)}
}

// InternAttrs is [Tables.InternAttrs] for l.Attrs[i]. It also reports whether the ID is
// newly given. Such an ID stays valid for a while after its last route has gone.
func (l *Lookahead) InternAttrs(i int) (id AttrsID, isNew bool) {
	a := &l.Attrs[i]
	id = l.tables.internAttrs(l.words[a.from:a.to], a.hash)
	isNew = l.tables.attrs.at(uint32(id)).refs == 1
	if isNew {
		l.tables.keepRecent(id)
	}
	return id, isNew
}

// InternPrefix is [Tables.InternPrefix] for l.Routes[i]. It also reports whether the ID is newly given.
func (l *Lookahead) InternPrefix(i int) (id PrefixID, isNew bool) {
	r := &l.Routes[i]
	if l.tables.isPrefix(r.Likely, &r.key) {
		l.tables.PinPrefix(r.Likely)
		return r.Likely, false
	}
	id = l.tables.internPrefix(&r.key, r.key.hash(l.tables.seed))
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

// likely returns the first ID with a hash, or 0. The index must not be empty.
func (x *index) likely(hash uint32) uint32 {
	for i := hash; ; i++ {
		if s := x.home(i); s.hash == hash || s.id == 0 {
			return s.id
		}
	}
}

func (l *Lookahead) fetchIDs() {
	t, sum := l.tables, uint32(0)
	for i := range l.Attrs {
		sum += t.attrsIndex.home(l.Attrs[i].hash).id
	}
	runtime.KeepAlive(sum)
	l.findPrefixes(l.firsts)
	for i := range l.Attrs {
		l.Attrs[i].Likely = AttrsID(t.attrsIndex.likely(l.Attrs[i].hash))
	}
	if len(l.firsts) < len(l.Routes) {
		l.followFirsts()
		l.findPrefixes(l.others)
	}
}

func (l *Lookahead) findPrefixes(searches []search) {
	x, sum := &l.tables.prefixIndex, uint32(0)
	for _, s := range searches {
		sum += x.home(s.hash).id
	}
	runtime.KeepAlive(sum)
	for _, s := range searches {
		l.Routes[s.route].Likely = PrefixID(x.likely(s.hash))
	}
}

// followFirsts finds prefixes without the index. Those of one update mostly came
// together the first time too, and so have consecutive IDs.
func (l *Lookahead) followFirsts() {
	t, sum := l.tables, uint32(0)
	for _, first := range l.firsts {
		sum += t.prefixes.at(min(uint32(l.Routes[first.route].Likely)+1, t.prefixes.last)).refs
	}
	runtime.KeepAlive(sum)
	l.others = l.others[:0]
	end := len(l.Routes)
	for _, first := range slices.Backward(l.firsts) {
		next := l.Routes[first.route].Likely + 1
		for i := int(first.route) + 1; i < end; i++ {
			if r := &l.Routes[i]; t.isPrefix(next, &r.key) {
				r.Likely = next
				next++
			} else {
				l.others = append(l.others, l.searchFor(i))
			}
		}
		end = int(first.route)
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

func (l *Lookahead) fetchOldAttrs() {
	l.oldAttrs = l.oldAttrs[:0]
	for i := range l.Routes {
		// The routes of an update mostly had the same attributes too.
		if id := l.Routes[i].Old.Attrs; i == 0 || id != l.Routes[i-1].Old.Attrs {
			l.oldAttrs = append(l.oldAttrs, id)
		}
	}
	l.tables.fetchForUnpin(l.oldAttrs)
}
