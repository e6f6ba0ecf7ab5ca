package detect

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Interrupted returns the next version of an open observation that its detector
// no longer knows at time t, having been set back to a checkpoint. If the source
// finds the same routes anew, [Merge] takes both for one incident.
func (o Observation) Interrupted(t time.Time) Observation {
	t = timeOf(instantOf(t))
	if t.After(o.Last) {
		o.Last = t
	}
	o.Revision++
	if !o.wasInterrupted() {
		o.moments = slices.Clone(o.moments)
		o.noteAt(o.Last, interrupted, 0, netip.Prefix{})
	}
	return o
}

func (o *Observation) wasInterrupted() bool {
	return len(o.moments) > 0 && o.moments[len(o.moments)-1].event == interrupted
}

// EndOfRIB says that a peer's table of one family is whole. What differs in its
// next is then news, however soon that comes.
func (d *Detector) EndOfRIB(peer rib.PeerID, ipv6 bool) {
	if int(peer) >= len(d.peers) {
		return
	}
	feed := &d.peers[peer].feeds[0]
	if ipv6 {
		feed = &d.peers[peer].feeds[1]
	}
	feed.lastDump = 0
}
