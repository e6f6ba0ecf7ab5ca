package bmp

import (
	"errors"
	"net/netip"
	"time"
)

// The limits that zero [Options] stand for.
const (
	DefaultMaxMessage = 1 << 20
	DefaultMaxPeers   = 10_000
)

// The faults that a [Reader] reports, besides those of package bgp.
var (
	// ErrFraming ends a stream, since BMP has no way to find the next message.
	ErrFraming = errors.New("not a BMP message")
	// ErrTooLarge ends a stream at a message past [Options.MaxMessage].
	ErrTooLarge = errors.New("BMP message is too large")
	// ErrMalformed reports one message that was skipped. The stream goes on.
	ErrMalformed = errors.New("malformed BMP message")
	// ErrTooManyPeers reports each skipped message of a peer past [Options.MaxPeers].
	ErrTooManyPeers = errors.New("too many peers")
)

// Options configure a [Reader]. The zero value suits a file. The callbacks are
// optional, and are called from within [Reader.Next].
type Options struct {
	// Clock makes the stream live: it gives each message its time of receipt.
	Clock func() time.Time
	// Undated is the time given to a bare capture that starts with no usable
	// timestamp. If it is zero, the Unix epoch is.
	Undated time.Time

	// MaxMessage limits the bytes in one message.
	MaxMessage int
	// MaxPeers limits the BGP sessions and Loc-RIBs that are up at once.
	MaxPeers int

	OnInitiation func(Router)
	// OnStatistics must not keep the report or its counters.
	OnStatistics  func(*Statistics)
	OnTermination func(reason string)
}

// Router is what a router says of itself. Both texts are printable and at most
// 255 bytes long.
type Router struct {
	// Name is its sysName and Description its sysDescr.
	Name, Description string
	// ID is its BGP identifier, which is known from the first Peer Up on. That
	// of the global instance is preferred.
	ID netip.Addr
}

// Counts says how many messages of each type a [Reader] has read.
type Counts struct {
	RouteMonitoring, Statistics, PeerDown, PeerUp int64
	Initiation, Termination, RouteMirroring       int64
	// Unknown messages are skipped, as RFC 7854, section 4.1 asks.
	Unknown int64
	// Damaged messages are also counted under their type, unless they are cut.
	Damaged int64
	// PastLimit counts the skipped messages of peers past [Options.MaxPeers]. They
	// are also counted under their type, but not as damaged.
	PastLimit int64
}
