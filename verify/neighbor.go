package verify

import (
	"cmp"

	"github.com/leakscope/leakscope/internal/text/enum"
	"github.com/leakscope/leakscope/rib"
)

// RoleSource says how a neighbour's role was found.
type RoleSource uint8

// The sources, from the least trusted to the most.
const (
	Assumed    RoleSource = iota // nothing is known, so it counts as a provider
	Inferred                     // from AS relationships
	Negotiated                   // from the capability of RFC 9234
	Configured
)

var roleSourceNames = [...]string{"assumed", "relationships", "capability", "config"}

// String returns assumed, relationships, capability or config.
func (s RoleSource) String() string { return enum.Name(roleSourceNames[:], s) }

// Neighbor is what a [Judge] has resolved about one peer. It stays good for
// judges with the same [Config] and AS relationships.
type Neighbor struct {
	// Role is what the peer is to us, also for an Adj-RIB-Out. An internal
	// peer counts as a provider, whose routes get the most lenient procedure.
	Role       rib.Role
	RoleSource RoleSource
	// Internal is true for an iBGP peer, a Loc-RIB and a router's own routes.
	Internal bool
	// Internet is false for a VRF, unless the config says that it holds
	// Internet routes. Such routes are validated, but should raise no incident.
	Internet bool

	sender sender
	// own is the origin of a route whose path names none, or 0 if that is not known.
	own rib.ASN
	// front is our AS if the neighbour sees it in front of the path, else 0.
	front rib.ASN
	rules []*rule
}

// sender is the side of a session that sent the route, as the receiver sees it.
// For an Adj-RIB-Out, that is us.
type sender struct {
	as, receiver rib.ASN
	role         rib.Role
	checkFirst   bool
	// mayOriginate is true where an empty path is a route of the AS itself.
	mayOriginate bool
}

// Neighbor resolves a peer's role, first-AS check and policy. Call it once for
// each peer, and again when its session changes.
func (j *Judge) Neighbor(source string, peer rib.Peer, s rib.Session) Neighbor {
	// FRR and BIRD list the routes that they originate under a peer with no address.
	self := peer.View == rib.LocRIB || s.Router && peer.Addr.IsUnspecified() && !peer.View.Outbound()
	if self {
		s.LocalAS = cmp.Or(s.LocalAS, peer.AS)
	}
	cfg := j.configured(source, peer)
	n := Neighbor{
		Role:     rib.Provider,
		Internal: self || s.LocalAS != 0 && peer.AS == s.LocalAS,
		Internet: valueOr(cfg.Internet, peer.Distinguisher == 0),
		own:      s.LocalAS,
	}
	for i := range j.rules {
		if j.rules[i].matches(source, peer) {
			n.rules = append(n.rules, &j.rules[i])
		}
	}
	if n.Internal {
		n.sender = sender{role: rib.Provider, mayOriginate: true}
		return n
	}
	n.Role, n.RoleSource = j.role(cfg.Role, peer, s)
	if peer.View.Outbound() {
		n.sendTo(peer, s)
	} else {
		n.receiveFrom(peer, s, cfg.FirstASCheck)
	}
	return n
}

func (n *Neighbor) receiveFrom(peer rib.Peer, s rib.Session, firstASCheck *bool) {
	n.sender = sender{
		as: peer.AS, receiver: s.LocalAS, role: n.Role,
		// A route server usually leaves its AS out of the path, and a collector's
		// data does not say which of its peers are route servers.
		checkFirst: peer.AS != 0 && valueOr(firstASCheck, s.Router && n.Role != rib.RouteServer),
		// Table dumps do not give the collector's AS, nor does BMP before a Peer Up.
		// An empty path there is taken to come from an iBGP peer, unless a router's
		// neighbour has been given a role.
		mayOriginate: s.LocalAS == 0 && (!s.Router || peer.Addr.IsValid() && n.RoleSource == Assumed),
	}
	switch {
	case peer.AS == 0 && peer.Addr.IsUnspecified():
		n.sender.mayOriginate = true // The collector's own routes.
	case !s.Router:
		n.own = peer.AS
	}
}

// sendTo validates an Adj-RIB-Out as the neighbour would on receiving it. Where
// the role is not known we count as its provider. Otherwise every route sent to
// an unconfigured customer would be a leak.
func (n *Neighbor) sendTo(peer rib.Peer, s rib.Session) {
	n.sender = sender{as: s.LocalAS, receiver: peer.AS, role: rib.Provider, mayOriginate: true}
	if n.RoleSource != Assumed {
		n.sender.role = n.Role.Reverse()
	}
	// Routers report an Adj-RIB-Out with or without their own AS.
	if n.sender.role != rib.RouteServer {
		n.front = s.LocalAS
	}
}

func (j *Judge) configured(source string, peer rib.Peer) NeighborConfig {
	var merged NeighborConfig
	for _, c := range j.cfg.Neighbors {
		if c.matches(source, peer) {
			merged.Role = cmp.Or(merged.Role, c.Role)
			merged.FirstASCheck = cmp.Or(merged.FirstASCheck, c.FirstASCheck)
			merged.Internet = cmp.Or(merged.Internet, c.Internet)
		}
	}
	return merged
}

// role trusts only the config for a collector, which gets full tables from its
// peers whatever they are to its AS.
func (j *Judge) role(configured rib.Role, peer rib.Peer, s rib.Session) (rib.Role, RoleSource) {
	switch {
	case configured != rib.UnknownRole:
		return configured, Configured
	case !s.Router:
		return rib.Provider, Assumed
	case s.Role != rib.UnknownRole:
		return s.Role, Negotiated
	}
	if role := j.graph.Rel(s.LocalAS, peer.AS); role != rib.UnknownRole {
		return role, Inferred
	}
	return rib.Provider, Assumed
}

func valueOr(setting *bool, otherwise bool) bool {
	if setting == nil {
		return otherwise
	}
	return *setting
}
