package inject

import (
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// spread maps each AS that a route reaches to the AS that it learns it from.
// Those that learn it from the suspect have 0.
type spread map[rib.ASN]rib.ASN

// spreadFrom follows a route from the suspect's neighbours by the usual export
// rules: up through providers, across one peering, then down to customers. If
// the neighbours learned it from a peer, it only goes down.
func spreadFrom(g *asrel.Graph, suspect rib.ASN, neighbors []rib.ASN, fromPeer bool) spread {
	s := spread{}
	var order []rib.ASN
	reach := func(from rib.ASN, next []rib.ASN) {
		for _, as := range next {
			if _, reached := s[as]; !reached && as != suspect {
				s[as] = from
				order = append(order, as)
			}
		}
	}
	reach(0, neighbors)
	if !fromPeer {
		for i := 0; i < len(order); i++ {
			reach(order[i], g.Providers(order[i]))
		}
		for _, as := range order {
			reach(as, g.Peers(as))
		}
	}
	for i := 0; i < len(order); i++ {
		reach(order[i], g.Customers(order[i]))
	}
	return s
}

// pathFrom returns the path from an AS to the suspect's neighbour, or nil.
func (s spread) pathFrom(as rib.ASN) []rib.ASN {
	if _, reached := s[as]; !reached {
		return nil
	}
	var path []rib.ASN
	for ; as != 0; as = s[as] {
		path = append(path, as)
	}
	return path
}
