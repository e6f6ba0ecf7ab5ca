package bgp

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// Observer is told by an MRT or BMP reader what its updates do not show. Either
// function may be nil. Both are called from within the reader's Next.
type Observer struct {
	// OnGuess is called for each record that was read by a guess.
	OnGuess func(Guess)
	// OnMessage is called for each BGP message, whether or not it could be read.
	// It must not keep the message's Data.
	OnMessage func(Raw)
}

// Guess reports a record that could not be read as its session said it would be
// written, but could in another way. Unlike [Damage], it has lost no routes.
type Guess struct {
	// Offset is where the record starts in the decompressed input.
	Offset int64
	Peer   rib.Peer
	// Reason says how the record was read, and why.
	Reason string
	// Repeat says that this session has had a guess of the same kind before.
	Repeat bool
}

// String names the place, the peer and the reason.
func (g Guess) String() string {
	peer := fmt.Sprintf("peer %s AS%d", g.Peer.Addr, g.Peer.AS)
	if g.Peer.View != rib.PrePolicy || g.Peer.Distinguisher != 0 {
		peer += " (" + strings.TrimSpace(g.Peer.View.String()+" "+g.Peer.Distinguisher.String()) + ")"
	}
	return fmt.Sprintf("record at byte %s: %s: %s", human.Number(g.Offset), peer, g.Reason)
}

// Raw is one BGP message as an input holds it.
type Raw struct {
	// Offset is that of the record or BMP message around it, as in [Damage].
	Offset int64
	// Time and Received are those of [rib.Update].
	Time, Received time.Time
	Peer           rib.Peer
	// Record names what is around it, such as "bgp4mp" or "peer_up".
	Record string
	// Sent says that the router or collector sent it, and did not receive it.
	Sent bool
	// Data starts with the marker, unless the message is damaged.
	Data []byte
	// AS4 says that its AS_PATH holds four-byte AS numbers.
	AS4 bool
	// PathIDs reports whether its routes of an address family have path IDs.
	PathIDs func(afi uint16, safi uint8) bool
}
