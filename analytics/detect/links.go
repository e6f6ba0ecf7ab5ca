package detect

import "github.com/leakscope/leakscope/rib"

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
