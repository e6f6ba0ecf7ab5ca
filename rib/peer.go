package rib

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/internal/text/enum"
)

// Peer identifies one table of a router or collector. It is comparable.
type Peer struct {
	// Addr is never an IPv4-mapped address. A Loc-RIB has 0.0.0.0. The second
	// session with one link-local address and AS has the zone "2", and so on.
	Addr          netip.Addr
	Distinguisher Distinguisher
	AS            ASN
	View          View
}

// Distinguisher tells a router's routing instances apart (RFC 7854, section
// 4.2). Zero is the global instance.
type Distinguisher uint64

// Multicast sets apart the multicast routes (SAFI 2) in a collector's updates.
// They share the global instance's session but not its table.
const Multicast = ^Distinguisher(0)

// String writes a route distinguisher as RFC 4364 does, zero as "" and
// [Multicast] as "multicast".
func (d Distinguisher) String() string {
	switch d {
	case 0:
		return ""
	case Multicast:
		return "multicast"
	}
	switch d >> 48 {
	case 0:
		return fmt.Sprintf("%d:%d", uint16(d>>32), uint32(d))
	case 1:
		var ip [4]byte
		binary.BigEndian.PutUint32(ip[:], uint32(d>>16))
		return fmt.Sprintf("%s:%d", netip.AddrFrom4(ip), uint16(d))
	case 2:
		if as := uint32(d >> 16); as <= 0xffff {
			// Without the dotted form this would read as type 0.
			return fmt.Sprintf("0.%d:%d", as, uint16(d))
		}
		return fmt.Sprintf("%d:%d", uint32(d>>16), uint16(d))
	default:
		return fmt.Sprintf("%#016x", uint64(d))
	}
}

// View is the place in a router at which routes were seen.
type View uint8

// The five views of BMP (RFC 7854, 8671 and 9069). Archives hold PrePolicy,
// and OutPostPolicy for what the collector itself sent.
const (
	PrePolicy View = iota
	PostPolicy
	LocRIB
	OutPrePolicy
	OutPostPolicy
)

var viewNames = [...]string{"pre_policy", "post_policy", "loc_rib", "out_pre_policy", "out_post_policy"}

// String returns the name that the verdicts view uses.
func (v View) String() string { return enum.Name(viewNames[:], v) }

// Outbound reports whether the view is an Adj-RIB-Out.
func (v View) Outbound() bool { return v == OutPrePolicy || v == OutPostPolicy }

// MarshalText implements [encoding.TextMarshaler].
func (v View) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (v *View) UnmarshalText(text []byte) error {
	return enum.Parse(v, "a view", viewNames[:], "-_", text)
}

// Role says what a neighbour is to us.
type Role uint8

// The roles of RFC 9234. The zero value says that the role is not known.
const (
	UnknownRole Role = iota
	Provider
	Customer
	LateralPeer
	RouteServer
	RouteServerClient
)

var roleNames = [...]string{"unknown", "provider", "customer", "peer", "rs", "rs-client"}

// String returns the name that the command line uses.
func (r Role) String() string { return enum.Name(roleNames[:], r) }

// Reverse returns what we are to a neighbour that has role r.
func (r Role) Reverse() Role {
	switch r {
	case Provider:
		return Customer
	case Customer:
		return Provider
	case RouteServer:
		return RouteServerClient
	case RouteServerClient:
		return RouteServer
	default:
		return r
	}
}

// MarshalText implements [encoding.TextMarshaler].
func (r Role) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *Role) UnmarshalText(text []byte) error {
	return enum.Parse(r, "a role", roleNames[:], "-_", text)
}

// Session is what a source knows of the BGP session behind a peer.
type Session struct {
	// LocalAS is the AS of the router or collector, or 0 if it is not known.
	LocalAS ASN
	// Role is what the neighbour is to the router by the RFC 9234 capability.
	Role Role
	// BGPID is the BGP identifier of a router's neighbour at a link-local address,
	// which other neighbours may have too. It is 0 for any other peer.
	BGPID uint32
	// Router is true for the feed of one of the user's own routers, which is any
	// BMP input, live or from a file. It is false for a route collector's data:
	// MRT, and the text of bgpdump. Three things follow when it is true.
	//
	// LocalAS is the user's own network:
	//   - The neighbour's role may come from Role or from AS relationships. A
	//     collector's peer is taken for a provider unless its role is configured.
	//   - By default a path must begin with the neighbour's AS, unless the
	//     neighbour is a route server.
	//   - A route with an empty path has LocalAS as its origin, not the peer's AS.
	//     Only where Router is false and LocalAS is 0, as in a table dump, is an
	//     empty path taken to show an iBGP peer.
	//   - Detection reads the paths of an Adj-RIB-Out with LocalAS in front. It
	//     takes a link from LocalAS to an origin to be real, and does not take
	//     LocalAS for a squatter in watched space.
	//   - The neighbour that passes on a route can be named as its leaker. A
	//     collector's peer is not, for sending the full table that it is asked for.
	//   - Incidents say whether the suspect is the user's AS or a direct neighbour.
	//
	// The feed starts with the whole table:
	//   - After a PeerUp the routes that follow replace those held for the peer,
	//     and a live update does not mean that the table is complete.
	//   - A prefix, origin or link that has not been seen is taken to be new. At a
	//     collector that needs a table dump first.
	//   - The withdrawal of a route that is not held is no evidence that it once
	//     existed, since routers withdraw what their policy rejects.
	//
	// [Update.Time] may be when the router learned the route, perhaps weeks ago:
	//   - Whether the RPKI data is of the route's time is decided by the latest
	//     [Update.Clock] of the feed, not by Time.
	Router bool
}
