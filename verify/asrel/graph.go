package asrel

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// wellConnected is the number of neighbours from which an AS is seen on so
// many paths that all its providers can be taken as known.
const wellConnected = 100

// Link is a relationship between two ASes.
type Link struct {
	// A is the provider and B its customer, unless Peering is set.
	A, B    rib.ASN
	Peering bool
}

// Relationships is the content of a relationship file.
type Relationships struct {
	Time  time.Time
	Links []Link
	// TransitFree lists the networks that have no provider. If it is empty,
	// they are worked out from the links.
	TransitFree []rib.ASN
	// RouteServers lists the ASes of exchange points.
	RouteServers []rib.ASN
}

// Graph answers questions about AS relationships.
type Graph struct {
	identity
	roles   roleTable
	numbers numbering
	// nodes is by number. The first is that of an AS without links.
	nodes []node
	// adjacent holds each AS's providers, peers and customers, in that order.
	adjacent     []rib.ASN
	transitFree  []rib.ASN
	routeServers []rib.ASN
}

// pair is two ASes in one word, which sorts by the first and then by the second.
// In Graph.roles, the first is the one with the lower number.
type pair uint64

func pairOf(first, second rib.ASN) pair { return pair(first)<<32 | pair(second) }

func (p pair) first() rib.ASN  { return rib.ASN(p >> 32) }
func (p pair) second() rib.ASN { return rib.ASN(p) }

// NewGraph indexes relationships. Of two links between the same ASes the later
// holds, and a link from an AS to itself is dropped.
func NewGraph(r Relationships) *Graph {
	g := &Graph{
		roles:        newRoleTable(len(r.Links)),
		transitFree:  sortedSet(r.TransitFree),
		routeServers: sortedSet(r.RouteServers),
	}
	for _, l := range r.Links {
		role := rib.Customer
		if l.Peering {
			role = rib.LateralPeer
		}
		switch {
		case l.A < l.B:
			g.roles.set(pairOf(l.A, l.B), role)
		case l.A > l.B:
			g.roles.set(pairOf(l.B, l.A), role.Reverse())
		}
	}
	if g.roles.links < len(r.Links) {
		r.Links = g.appendLinks(make([]Link, 0, g.roles.links))
	}
	g.index(r.Links)
	if len(g.transitFree) == 0 {
		g.transitFree = g.inferTransitFree()
	}
	g.identity = newIdentity(r.Time, g.appendBody(nil))
	return g
}

func sortedSet(asns []rib.ASN) []rib.ASN {
	return slices.Compact(slices.Sorted(slices.Values(asns)))
}

// inferTransitFree grows a clique of peers from the ASes that have customers
// and no provider, taking those with most customers first.
func (g *Graph) inferTransitFree() []rib.ASN {
	var candidates, clique []rib.ASN
	for _, as := range g.numbers.ases {
		if len(g.Providers(as)) == 0 && len(g.Customers(as)) > 0 {
			candidates = append(candidates, as)
		}
	}
	slices.SortFunc(candidates, func(a, b rib.ASN) int {
		return cmp.Or(cmp.Compare(len(g.Customers(b)), len(g.Customers(a))), cmp.Compare(a, b))
	})
	for _, as := range candidates {
		if !slices.ContainsFunc(clique, func(member rib.ASN) bool { return g.Rel(as, member) != rib.LateralPeer }) {
			clique = append(clique, as)
		}
	}
	return sortedSet(clique)
}

// Len returns the number of links.
func (g *Graph) Len() int {
	if g == nil {
		return 0
	}
	return g.roles.links
}

// ASes returns the ASes that have a link, in ascending order. The slice must not be modified.
func (g *Graph) ASes() []rib.ASN {
	if g == nil {
		return nil
	}
	return slices.Clip(g.numbers.ases)
}

// Rel returns what b is to a: [rib.Provider], [rib.Customer],
// [rib.LateralPeer], or [rib.UnknownRole] if the graph has no such link.
func (g *Graph) Rel(a, b rib.ASN) rib.Role {
	switch {
	case g == nil:
		return rib.UnknownRole
	case a < b:
		return g.roles.get(pairOf(a, b))
	default:
		return g.roles.get(pairOf(b, a)).Reverse()
	}
}

func (g *Graph) node(as rib.ASN) node {
	if g.Len() == 0 {
		return node{}
	}
	return g.nodes[g.numbers.of(as)]
}

func (g *Graph) span(from, to uint32) []rib.ASN {
	if from == to {
		return nil
	}
	return g.adjacent[from:to:to]
}

// Providers returns the providers of an AS in ascending order. Like those of
// Peers, Customers and TransitFree, the slice must not be modified.
func (g *Graph) Providers(as rib.ASN) []rib.ASN {
	n := g.node(as)
	return g.span(n.providers, n.peers)
}

// Peers returns the lateral peers of an AS in ascending order.
func (g *Graph) Peers(as rib.ASN) []rib.ASN {
	n := g.node(as)
	return g.span(n.peers, n.customers)
}

// Customers returns the customers of an AS in ascending order.
func (g *Graph) Customers(as rib.ASN) []rib.ASN {
	n := g.node(as)
	return g.span(n.customers, n.end)
}

// Degree returns the number of an AS's neighbours.
func (g *Graph) Degree(as rib.ASN) int {
	n := g.node(as)
	return int(n.end - n.providers)
}

// TransitFree returns the networks that have no provider, in ascending order.
func (g *Graph) TransitFree() []rib.ASN {
	if g == nil || len(g.transitFree) == 1 && g.transitFree[0] == noTransitFree {
		return nil
	}
	return g.transitFree
}

// IsTransitFree reports whether an AS is one of [Graph.TransitFree].
func (g *Graph) IsTransitFree(as rib.ASN) bool {
	_, found := slices.BinarySearch(g.TransitFree(), as)
	return found
}

// IsRouteServer reports whether an AS belongs to an exchange point.
func (g *Graph) IsRouteServer(as rib.ASN) bool {
	if g == nil {
		return false
	}
	_, found := slices.BinarySearch(g.routeServers, as)
	return found
}

// String describes the graph for a log.
func (g *Graph) String() string {
	if g == nil {
		return "no AS relationships"
	}
	return fmt.Sprintf("%d links between %d ASes", g.roles.links, len(g.numbers.ases))
}
