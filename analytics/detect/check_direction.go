package detect

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// This file says which way a route went at a hop: by the relationships if they list
// the link, and else by the sizes of the networks.

// goesUp reports whether the AS at index i passed the route to a provider or a peer.
// If the link is not listed, that is likely if the receiver is larger, or a far larger network has the route from it.
func (ck *checker) goesUp(r *route, i int) bool {
	hops := r.path.hops
	if i == 0 && r.Role != rib.UnknownRole {
		return r.Role != rib.Provider && r.Role != rib.RouteServer
	}
	if role := ck.context.Graph.Rel(hops[i], r.receiverAt(i)); role != rib.UnknownRole {
		return role != rib.Customer
	}
	return i > 0 && ck.hasMoreCustomers(hops[i-1], hops[i]) || slices.ContainsFunc(hops[:i], func(as rib.ASN) bool { return ck.dwarfs(as, hops[i]) })
}

// comesDown reports whether the AS at index i has the route from a provider. If
// the link is not listed as that, it is likely if the route was at a far larger network.
func (ck *checker) comesDown(r *route, i int) bool {
	hops := r.path.hops
	if i+1 >= len(hops) {
		return false
	}
	switch ck.context.Graph.Rel(hops[i], hops[i+1]) {
	case rib.Provider:
		return true
	case rib.Customer:
		return false
	default:
		return ck.isDwarfed(r, i)
	}
}

// actsAsProvider reports whether the AS at index i has long passed up the routes of the neighbour
// that it has this one from, or of others like it, and nothing that they came from is far larger
// than itself. Whatever the relationships say, that neighbour is then likely its customer.
func (ck *checker) actsAsProvider(r *route, i int) bool {
	const severalOrigins = 3
	hops := r.path.hops
	if i+1 >= len(hops) {
		return false
	}
	s := ck.tracker.surges[hops[i]]
	return (ck.history.Reach.Usual(hops[i], hops[i+1]) || s.standingOrigins(ck.clock.Now) >= severalOrigins) && !ck.isDwarfed(r, i)
}

// isDwarfed reports whether the route came to the AS at index i by way of a far larger network.
func (ck *checker) isDwarfed(r *route, i int) bool {
	hops := r.path.hops
	return slices.ContainsFunc(hops[i+1:], func(as rib.ASN) bool { return ck.dwarfs(as, hops[i]) })
}

// hasMoreCustomers reports whether the relationships know two ASes, and give the first more customers.
// It is then unlikely to be a customer of the second.
func (ck *checker) hasMoreCustomers(a, b rib.ASN) bool {
	graph := ck.context.Graph
	return graph.Degree(b) > 0 && len(graph.Customers(a)) > len(graph.Customers(b))
}

// dwarfs reports whether a network is far larger than another: by their
// customers or, if the relationships lack one of them, by the origins behind each.
func (ck *checker) dwarfs(large, small rib.ASN) bool {
	const times = 4
	graph := ck.context.Graph
	if graph.IsTransitFree(large) || len(graph.Customers(large)) >= times*(len(graph.Customers(small))+1) {
		return !graph.IsTransitFree(small)
	}
	if graph.Degree(large) > 0 && graph.Degree(small) > 0 {
		return false
	}
	reach := &ck.history.Reach
	return reach.Established(large) >= times*(reach.Established(small)+fewOrigins)
}

// receiverAt returns the AS to which the one at index i passed the route.
func (r *route) receiverAt(i int) rib.ASN {
	switch {
	case i > 0:
		return r.path.hops[i-1]
	case r.Peer.View.Outbound():
		return r.Peer.AS
	default:
		return r.Session.LocalAS
	}
}
