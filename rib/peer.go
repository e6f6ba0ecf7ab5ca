package rib

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/internal/text/enum"
)

// Peer identifies one table of a router or collector. It is comparable.
type Peer struct {
	// Addr is never an IPv4-mapped address. A Loc-RIB has 0.0.0.0.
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
	// Router is true for a router's feed and false for a collector's archive.
	Router bool
}
