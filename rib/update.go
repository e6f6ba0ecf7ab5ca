package rib

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/text/enum"
)

// NLRI names a route within one peer's table.
type NLRI struct {
	// Prefix is an IPv4 or IPv6 unicast prefix with no host bits set.
	Prefix netip.Prefix
	// PathID is 0 unless the session uses add-path (RFC 7911).
	PathID uint32
}

// Kind says what an [Update] reports.
type Kind uint8

const (
	// Routes withdraws and announces routes, in that order.
	Routes Kind = iota
	// DumpStart precedes a peer's first DumpEntry of a table dump. If the
	// dump is complete, it replaces the peer's routes of the families that it has.
	DumpStart
	// DumpEntry announces routes as part of a table dump, or of the table that
	// a router sends between Peer Up and End-of-RIB.
	DumpEntry
	// EndOfRIB ends a peer's initial table for one address family.
	EndOfRIB
	// PeerUp reports that a session was established.
	PeerUp
	// PeerDown reports that a session ended, which empties all its views.
	PeerDown
	// StateChange reports any other step of a session's state machine.
	StateChange
	// DumpPartial says that a peer's latest table dump was not complete for one
	// address family, so the routes that it lacks stay. Only stores have it.
	DumpPartial
)

var kindNames = [...]string{"routes", "dump_start", "dump_entry", "end_of_rib", "up", "down", "state", "dump_partial"}

// String returns the name that the peer_events table uses.
func (k Kind) String() string { return enum.Name(kindNames[:], k) }

// Update is one event of one peer. Readers reuse an Update and its slices:
// it is valid until their next call. Use [Update.Clone] to keep one.
type Update struct {
	Kind Kind
	// Time is when the event happened, in UTC.
	Time time.Time
	// Received is when a live feed delivered the event, else zero.
	Received time.Time
	// Source is the name that the input gives its router, else "".
	Source  string
	Peer    Peer
	Session Session

	Withdrawn []NLRI
	// Announced routes all have Attrs, and so one address family: a message
	// that announces both families becomes two updates.
	Announced []NLRI
	Attrs     Attrs

	// Detail tells a person about a peer event, such as why a session ended.
	Detail string
}

// Clock returns the time that drives detection: Received if it is known,
// since routers' own timestamps are unreliable, else Time.
func (u *Update) Clock() time.Time {
	if u.Received.IsZero() {
		return u.Time
	}
	return u.Received
}

// Clone returns an update that shares no memory with u.
func (u *Update) Clone() *Update {
	c := *u
	c.Withdrawn = slices.Clone(u.Withdrawn)
	c.Announced = slices.Clone(u.Announced)
	c.Attrs = u.Attrs.Clone()
	return &c
}

// Event says why a route was validated.
type Event uint8

// The events of the verdicts view.
const (
	Dump Event = iota
	Announce
	Withdraw
	Rescore
)

var eventNames = [...]string{"dump", "announce", "withdraw", "rescore"}

// String returns the name that the verdicts view uses.
func (e Event) String() string { return enum.Name(eventNames[:], e) }
