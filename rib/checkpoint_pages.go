package rib

import (
	"slices"

	"github.com/leakscope/leakscope/internal/file/blocks"
)

// A peer's pages are saved as their number, and then one of these for each.
const (
	noPage = iota
	samePage
	// changedPage is followed by the bitmaps held, stale and changed, and then by the
	// routes of the changed slots: those with no path ID, their tags, and the others.
	changedPage
)

// pageCodec saves or loads the pages of one peer. Neighbouring prefixes mostly have
// the same attributes and verdict, so bitmaps say which routes differ from the one before.
type pageCodec struct {
	previous shortRoute
	// highest is the highest ID of attributes so far. IDs were given out in about the
	// order of the prefixes, so most are saved as a short step from it.
	highest AttrsID
	routes  [pageSize]shortRoute
}

func (pt *peerTable) savePages(out *blocks.Writer, whole bool) {
	var c pageCodec
	out.Number(uint32(len(pt.pages)))
	for _, p := range pt.pages {
		switch {
		case p == nil:
			out.Number(noPage)
		case whole:
			c.save(out, p, allSlots)
		case p.changed == bitmap{} && p.stale == bitmap{}:
			out.Number(samePage)
		default:
			c.save(out, p, p.changed)
		}
		out.EndRecord()
	}
}

func (t *Tables) loadPages(in *blocks.Reader, pt *peerTable) {
	var c pageCodec
	before := pt.pages
	pt.pages, pt.routes = nil, 0
	count := in.Number()
	for n := uint32(0); n < count && in.Require(n <= t.prefixes.last/pageSize); n++ {
		var p *page
		kind := in.Number()
		if kind != noPage && int(n) < len(before) {
			p = before[n]
		}
		if kind == changedPage {
			if p == nil {
				p = new(page)
			}
			c.load(in, p, AttrsID(t.attrs.last))
		}
		in.Require(kind == noPage || kind <= changedPage && p.size() > 0)
		pt.pages = append(pt.pages, p)
		pt.routes += p.size()
	}
	in.Require(pt.holdsOnlyUpTo(PrefixID(t.prefixes.last)))
}

// holdsOnlyUpTo checks the page of the last prefix. No page may follow that one.
func (pt *peerTable) holdsOnlyUpTo(last PrefixID) bool {
	p := pt.page(last)
	return p == nil || !slices.ContainsFunc(p.appendAll(nil), func(r addedPath) bool { return r.slot > uint8(last) })
}

func (c *pageCodec) save(out *blocks.Writer, p *page, changed bitmap) {
	out.Number(changedPage)
	saveBitmap(out, p.held)
	saveBitmap(out, p.stale)
	saveBitmap(out, changed)
	set, routes := p.held.and(changed), p.routes
	if set != p.held {
		routes = c.routes[:0]
		for slot := range set.slots() {
			routes = append(routes, p.routes[p.held.rank(slot)])
		}
	}
	c.saveRoutes(out, routes)

	var tagged bitmap
	if p.rare != nil {
		tagged = p.rare.tagged.and(changed)
	}
	saveBitmap(out, tagged)
	for slot := range tagged.slots() {
		out.Number(p.get(slot, 0).Tag)
	}
	for _, a := range p.added() {
		if changed.has(a.slot) {
			place := uint32(a.slot)
			if a.stale {
				place |= savedStale
			}
			out.Number(a.pathID)
			out.Words(place, uint32(a.Attrs), a.Verdict, a.Tag)
			out.EndRecord()
		}
	}
	out.Number(0)
}

func (c *pageCodec) load(in *blocks.Reader, p *page, lastAttrs AttrsID) {
	held, stale, changed := loadBitmap(in), loadBitmap(in), loadBitmap(in)
	set := held.and(changed)
	if len(p.routes) == 0 {
		// The allocator rounds up. Using that room spares most pages a copy at their next route.
		routes := slices.Grow([]shortRoute(nil), set.count())
		p.held, p.routes = set, routes[:set.count():min(cap(routes), pageSize)]
		c.loadRoutes(in, p.routes, lastAttrs)
	} else {
		gone := p.held.and(held.not())
		for slot := range gone.slots() {
			p.remove(slot, 0)
		}
		routes := c.routes[:set.count()]
		c.loadRoutes(in, routes, lastAttrs)
		for slot := range set.slots() {
			p.put(slot, 0, Route{Attrs: routes[0].attrs, Verdict: routes[0].verdict})
			routes = routes[1:]
		}
	}
	tagged := loadBitmap(in)
	if !in.Require(p.held == held && held.and(stale) == stale && set.and(tagged) == tagged) {
		return
	}
	for slot := range tagged.slots() {
		r := p.get(slot, 0)
		r.Tag = in.Number()
		p.put(slot, 0, r)
	}
	p.stale = stale

	if p.rare != nil {
		p.rare.added = slices.DeleteFunc(p.rare.added, func(a addedPath) bool { return changed.has(a.slot) })
	}
	for pathID := in.Number(); pathID != 0; pathID = in.Number() {
		place, r := in.Word(), Route{AttrsID(in.Word()), in.Word(), in.Word()}
		in.Require(r.Attrs-1 < lastAttrs)
		p.putAdded(addedPath{Route: r, pathID: pathID, slot: uint8(place), stale: place&savedStale != 0})
	}
}

func (c *pageCodec) saveRoutes(out *blocks.Writer, routes []shortRoute) {
	var newAttrs, newVerdict bitmap
	previous := c.previous
	for i, r := range routes {
		r.attrs &^= taggedFlag
		newAttrs[i/64] |= differs(uint32(r.attrs), uint32(previous.attrs)) << (i % 64)
		newVerdict[i/64] |= differs(r.verdict, previous.verdict) << (i % 64)
		previous = r
	}
	c.previous = previous
	saveBitmap(out, newAttrs)
	for i := range newAttrs.slots() {
		id := routes[i].attrs &^ taggedFlag
		out.Signed(int32(id - c.highest))
		c.highest = max(c.highest, id)
	}
	saveBitmap(out, newVerdict)
	for i := range newVerdict.slots() {
		out.Words(routes[i].verdict)
	}
}

// differs returns 1 or 0. It has no branch, which could not be predicted.
func differs(a, b uint32) uint64 { return -uint64(a^b) >> 63 }

func (c *pageCodec) loadRoutes(in *blocks.Reader, routes []shortRoute, lastAttrs AttrsID) {
	// The first element of each is that of the route before.
	var attrs, verdicts [pageSize + 1]uint32
	attrs[0], verdicts[0] = uint32(c.previous.attrs), c.previous.verdict
	newAttrs := loadBitmap(in)
	valid := len(routes) == 0 || attrs[0] != 0 || newAttrs.has(0)
	for i := range newAttrs.count() {
		id := c.highest + AttrsID(in.Signed())
		valid = valid && id-1 < lastAttrs
		attrs[i+1], c.highest = uint32(id), max(c.highest, id)
	}
	in.Require(valid)
	newVerdict := loadBitmap(in)
	in.Words(verdicts[1:][:newVerdict.count()])
	var a, v uint64
	for i := range routes {
		a += newAttrs[i/64] >> (i % 64) & 1
		v += newVerdict[i/64] >> (i % 64) & 1
		routes[i] = shortRoute{AttrsID(attrs[a]) &^ taggedFlag, verdicts[v]}
	}
	c.previous = shortRoute{AttrsID(attrs[a]), verdicts[v]}
}

// A bitmap is saved as the few slots that it has, as the few that it lacks, or as it
// is. A number says which: how many, fewSlots more than that, or twice fewSlots.
const fewSlots = 24

func saveBitmap(out *blocks.Writer, b bitmap) {
	switch n := uint32(b.count()); {
	case n < fewSlots:
		out.Number(n)
	case pageSize-n < fewSlots:
		out.Number(fewSlots + pageSize - n)
		b = b.not()
	default:
		out.Number(2 * fewSlots)
		for _, word := range b {
			out.Words(uint32(word), uint32(word>>32))
		}
		return
	}
	previous := uint8(0)
	for slot := range b.slots() {
		out.Number(uint32(slot - previous))
		previous = slot
	}
}

func loadBitmap(in *blocks.Reader) (b bitmap) {
	form := in.Number()
	if form >= 2*fewSlots {
		for i := range b {
			b[i] = uint64(in.Word()) | uint64(in.Word())<<32
		}
		return b
	}
	slot := uint8(0)
	for range form % fewSlots {
		slot += uint8(in.Number())
		b.set(slot)
	}
	if form >= fewSlots {
		return b.not()
	}
	return b
}
