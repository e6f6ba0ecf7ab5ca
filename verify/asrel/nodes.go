package asrel

import (
	"maps"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// maxDirect is above every AS number that the registries have handed out.
const maxDirect = 1 << 20

// numbering numbers the ASes of a graph from 1, in ascending order. Assigned AS numbers are
// dense, so an array holds theirs, and a look-up needs no hashing.
type numbering struct {
	direct []uint32
	others map[rib.ASN]uint32
	// ases has the AS of each number, less 1.
	ases []rib.ASN
}

func newNumbering(links []Link) numbering {
	var size rib.ASN
	n := numbering{others: map[rib.ASN]uint32{}}
	for _, l := range links {
		for _, as := range [...]rib.ASN{l.A, l.B} {
			if as < maxDirect {
				size = max(size, as+1)
			} else {
				n.others[as] = 0
			}
		}
	}
	n.direct = make([]uint32, size)
	for _, l := range links {
		for _, as := range [...]rib.ASN{l.A, l.B} {
			if as < size {
				n.direct[as] = 1
			}
		}
	}
	for as, present := range n.direct {
		if present != 0 {
			n.ases = append(n.ases, rib.ASN(as))
			n.direct[as] = uint32(len(n.ases))
		}
	}
	for _, as := range slices.Sorted(maps.Keys(n.others)) {
		n.ases = append(n.ases, as)
		n.others[as] = uint32(len(n.ases))
	}
	return n
}

// of returns 0 for an AS that has no link.
func (n *numbering) of(as rib.ASN) uint32 {
	if as < rib.ASN(len(n.direct)) {
		return n.direct[as]
	}
	return n.others[as]
}

// node gives the bounds of an AS's neighbours in Graph.adjacent.
type node struct{ providers, peers, customers, end uint32 }

// index lays out the neighbours of each AS. No two links may join the same ASes.
func (g *Graph) index(links []Link) {
	g.numbers = newNumbering(links)
	g.nodes = make([]node, len(g.numbers.ases)+1)
	// The bounds first count each list, then mark its end, and reach its start as it is filled from behind.
	lists := func(l Link) (ofA, ofB *uint32) {
		a, b := &g.nodes[g.numbers.of(l.A)], &g.nodes[g.numbers.of(l.B)]
		if l.Peering {
			return &a.peers, &b.peers
		}
		return &a.customers, &b.providers
	}
	for _, l := range links {
		ofA, ofB := lists(l)
		*ofA++
		*ofB++
	}
	var end uint32
	for i := range g.nodes {
		n := &g.nodes[i]
		n.providers += end
		n.peers += n.providers
		n.customers += n.peers
		n.end, end = n.customers, n.customers
	}
	g.adjacent = make([]rib.ASN, end)
	for _, l := range slices.Backward(links) {
		ofA, ofB := lists(l)
		*ofA--
		*ofB--
		g.adjacent[*ofA], g.adjacent[*ofB] = l.B, l.A
	}
	// Links mostly come in order, and then so do the lists.
	for _, n := range g.nodes {
		for _, list := range [...][]rib.ASN{g.span(n.providers, n.peers), g.span(n.peers, n.customers), g.span(n.customers, n.end)} {
			if !slices.IsSorted(list) {
				slices.Sort(list)
			}
		}
	}
}
