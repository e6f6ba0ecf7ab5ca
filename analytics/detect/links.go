package detect

import "github.com/leakscope/leakscope/rib"

// knows reports whether a pair is known as normal.
func (d *Detector) knows(facts map[pair]memory, key pair) bool {
	m, known := facts[key]
	return known && m.normal(d.now)
}

// recall is knows for a pair that is in use, which keeps it from ageing.
func (d *Detector) recall(facts map[pair]memory, key pair) bool {
	m, known := facts[key]
	if known && m.seen/day != d.now/day {
		m.seen = d.now
		facts[key] = m
	}
	return known && m.normal(d.now)
}

func (d *Detector) remember(facts map[pair]memory, key pair, t trust) {
	m, known := facts[key]
	if !known {
		m.since, m.seen = d.now, d.now
	}
	m.trust = t
	facts[key] = m
}

// customers returns how many an AS has, by the relationships if they know it,
// else by the origins that are normally seen behind it.
func (d *Detector) customers(as rib.ASN) int {
	if g := d.context.Graph; g.Degree(as) > 0 {
		return len(g.Customers(as))
	}
	return d.originsBehind[as]
}

// rememberLink records the trust in a link between a neighbour and an origin.
func (d *Detector) rememberLink(key pair, t trust) {
	if link, known := d.links[key]; known {
		d.countLink(key, link.trust, -1)
	}
	d.remember(d.links, key, t)
	d.countLink(key, t, +1)
}

func (d *Detector) countLink(key pair, t trust, by int) {
	if t < disputed {
		d.originsBehind[key.first()] += by
		d.neighborsOf[key.second()] += by
	}
}

func (d *Detector) recountLinks() {
	clear(d.originsBehind)
	clear(d.neighborsOf)
	for key, link := range d.links {
		d.countLink(key, link.trust, +1)
	}
}
