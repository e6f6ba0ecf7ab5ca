package history

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// Pairs remembers pairs of ASes.
type Pairs struct {
	clock   *clock.Clock
	entries map[aspath.Pair]Entry
	changed keySet[aspath.Pair]
}

func (p *Pairs) set(pair aspath.Pair, e Entry) {
	p.entries[pair] = e
	p.changed.add(pair)
}

// Normal reports whether a pair is known as normal.
func (p *Pairs) Normal(pair aspath.Pair) bool {
	e, known := p.entries[pair]
	return known && e.Normal(p.clock.Now)
}

// See is [Pairs.Normal] for a pair that a route shows now, which keeps it from being forgotten.
func (p *Pairs) See(pair aspath.Pair) (normal bool) {
	e, known := p.entries[pair]
	if known && e.Seen/clock.Day != p.clock.Now/clock.Day {
		e.Seen = p.clock.Now
		p.set(pair, e)
	}
	return known && e.Normal(p.clock.Now)
}

// Record adds a pair, or changes the trust in it.
func (p *Pairs) Record(pair aspath.Pair, trust Trust) {
	e, known := p.entries[pair]
	if !known {
		e.Since, e.Seen = p.clock.Now, p.clock.Now
	}
	e.Trust = trust
	p.set(pair, e)
}

// Links remembers the last link of each path: for 64501 64500 64496, that
// AS64500 is a neighbour of the origin AS64496.
type Links struct {
	pairs Pairs
	// originsBehind and neighborsOf count the believed links by either end.
	originsBehind, neighborsOf map[rib.ASN]int
}

// Get returns the entry of a link, and whether there is one.
func (l *Links) Get(neighbor, origin rib.ASN) (e Entry, known bool) {
	e, known = l.pairs.entries[aspath.PairOf(neighbor, origin)]
	return e, known
}

// Has reports whether a link has been seen.
func (l *Links) Has(neighbor, origin rib.ASN) bool {
	_, known := l.Get(neighbor, origin)
	return known
}

// Normal reports whether a link is known as normal.
func (l *Links) Normal(neighbor, origin rib.ASN) bool {
	return l.pairs.Normal(aspath.PairOf(neighbor, origin))
}

// See is [Links.Normal] for a link that a route shows now, which keeps it from being forgotten.
func (l *Links) See(neighbor, origin rib.ASN) (normal bool) {
	return l.pairs.See(aspath.PairOf(neighbor, origin))
}

// Record adds a link, or changes the trust in it.
func (l *Links) Record(neighbor, origin rib.ASN, trust Trust) {
	link := aspath.PairOf(neighbor, origin)
	if e, known := l.pairs.entries[link]; known {
		l.count(link, e.Trust, -1)
	}
	l.pairs.Record(link, trust)
	l.count(link, trust, +1)
}

// OriginsBehind returns how many origins an AS is a believed neighbour of.
func (l *Links) OriginsBehind(neighbor rib.ASN) int { return l.originsBehind[neighbor] }

// NeighborsOf returns how many believed neighbours an origin has.
func (l *Links) NeighborsOf(origin rib.ASN) int { return l.neighborsOf[origin] }

func (l *Links) count(link aspath.Pair, trust Trust, by int) {
	if trust.Believed() {
		l.originsBehind[link.First()] += by
		l.neighborsOf[link.Second()] += by
	}
}

func (l *Links) recount() {
	clear(l.originsBehind)
	clear(l.neighborsOf)
	for link, e := range l.pairs.entries {
		l.count(link, e.Trust, +1)
	}
}
