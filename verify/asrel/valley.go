package asrel

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// Valley is the place where a route that had crossed a peering, or come down
// from a provider, went on to a provider or a peer.
type Valley struct {
	// Leaker learned the route from From and passed it to To.
	Leaker, From, To rib.ASN
	// FromRole and ToRole say what From and To are to the leaker:
	// [rib.Provider] or [rib.LateralPeer].
	FromRole, ToRole rib.Role
	// Inferred is set if the graph lacks one of those two links.
	Inferred bool
}

// Type returns the leak's type in RFC 7908, from 1 to 4.
func (v Valley) Type() int {
	switch {
	case v.FromRole == rib.Provider && v.ToRole == rib.Provider:
		return 1
	case v.FromRole == rib.Provider:
		return 3
	case v.ToRole == rib.Provider:
		return 4
	default:
		return 2
	}
}

// Valley returns the first valley from the origin. The hops are neighbour
// first with prepends collapsed, as [rib.Path.AppendHops] gives them. It does
// not allocate.
//
// Large leaks cross links that the graph lacks. Such a link is read in the way
// that avoids a valley, with two exceptions:
//
//   - A transit-free network has no providers. So in 3356 64500 64496, AS64500 is a
//     customer or a peer of AS3356, and never its provider.
//   - The providers of a network with 100 neighbours or more are all taken to be in
//     the graph. So a link that the graph lacks does not lead to one.
//
// If a valley remains at one end of such a link, and either end may be the leaker,
// it is the one with fewer customers.
//
// Route servers are skipped. So is path poisoning: in 64500 64496 64511 64496, the
// origin itself put in AS64511, and only 64500 64496 is checked.
func (g *Graph) Valley(hops []rib.ASN) (v Valley, found bool) {
	return g.ValleyTo(hops, 0, rib.UnknownRole)
}

// ValleyTo is [Graph.Valley] with one more hop, from the neighbour to a
// receiver that knows what the neighbour is to it. With [rib.UnknownRole] that
// hop is left out.
func (g *Graph) ValleyTo(hops []rib.ASN, receiver rib.ASN, neighbor rib.Role) (v Valley, found bool) {
	if g == nil || len(hops) < 2 {
		return Valley{}, false
	}
	start := slices.Index(hops, hops[len(hops)-1])
	// v.FromRole is unknown for as long as the route climbs.
	v.Leaker = hops[start]
	var before Valley
	for i := start - 1; i >= 0; i-- {
		next := hops[i]
		role, inferred := g.Rel(v.Leaker, next), false
		if role == rib.UnknownRole {
			if g.IsRouteServer(next) {
				continue
			}
			role, inferred = g.guess(v.Leaker, next, v.FromRole == rib.UnknownRole), true
		}
		switch {
		case role != rib.Customer && v.FromRole != rib.UnknownRole:
			v.To, v.ToRole, v.Inferred = next, role, v.Inferred || inferred
			return g.blameSmaller(v, before), true
		case role == rib.Provider:
			v.Leaker = next
		default:
			before = v
			v = Valley{Leaker: next, From: v.Leaker, FromRole: role.Reverse(), Inferred: inferred}
		}
	}
	if v.FromRole == rib.UnknownRole || v.Leaker != hops[0] {
		return Valley{}, false
	}
	switch neighbor {
	case rib.Customer:
		v.To, v.ToRole = receiver, rib.Provider
	case rib.LateralPeer, rib.RouteServerClient, rib.RouteServer:
		v.To, v.ToRole = receiver, rib.LateralPeer
	default:
		return Valley{}, false
	}
	return g.blameSmaller(v, before), true
}

// blameSmaller reads a guessed link the other way if that is likelier. The valley v
// has the leaker as a customer of the AS before it. If that AS has fewer customers,
// and had the route from a provider or a peer itself, the link more likely goes up.
func (g *Graph) blameSmaller(v, before Valley) Valley {
	if before.FromRole == rib.UnknownRole || g.Rel(v.Leaker, v.From) != rib.UnknownRole ||
		len(g.Customers(v.From)) >= len(g.Customers(v.Leaker)) {
		return v
	}
	before.To, before.ToRole, before.Inferred = v.Leaker, rib.Provider, true
	return before
}

// guess returns what receiver is to sender on a link that the graph lacks: of the
// possible roles, the one least likely to make a valley. climbing says that the
// route has so far gone only from customers to providers.
func (g *Graph) guess(sender, receiver rib.ASN, climbing bool) rib.Role {
	if !climbing && !g.IsTransitFree(receiver) {
		return rib.Customer
	}
	if g.Degree(sender) >= wellConnected || g.IsTransitFree(sender) {
		return rib.LateralPeer
	}
	return rib.Provider
}
