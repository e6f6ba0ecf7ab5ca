package bmp

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

const (
	// maxOwnASes bounds the local ASes remembered of one router.
	maxOwnASes = 64
	// maxOwnHops is the most that FRR adds: with local-as, the alias, the real AS
	// and the alias again.
	maxOwnHops = 3
)

// ownAS removes the router's AS from the front of received paths. FRR encodes
// them for BMP as if to send them to the neighbour. Left in, the AS would fail
// the first-AS check and make the router look like a leaker. At a router in
// AS64500, the path 64501 64496 from AS64501 is reported as 64500 64501 64496.
type ownAS struct {
	// ases lists the router's local ASes in order of appearance.
	ases []rib.ASN
	// frr says that the router's sysDescr names FRR, and other that it names other
	// software. Both are false for a router that gave none.
	frr, other bool
}

func (o *ownAS) add(as rib.ASN) {
	if as != 0 && len(o.ases) < maxOwnASes && !slices.Contains(o.ases, as) {
		o.ases = append(o.ases, as)
	}
}

// usual returns the best guess at the local AS of a session with no Peer Up.
func (o *ownAS) usual() rib.ASN {
	if len(o.ases) == 0 {
		return 0
	}
	return o.ases[0]
}

func (o *ownAS) strip(path *rib.Path, peer rib.Peer, s *session) {
	if len(path.ASNs) == 0 || peer.View.Outbound() {
		return
	}
	own := len(path.ASNs) > 1 && path.ASNs[0] == s.LocalAS
	switch {
	case peer.View == rib.LocRIB:
		if own && o.frr {
			path.DropFirst()
		}
	case peer.AS == s.LocalAS || s.PathsUnchanged: // Nothing is added on iBGP.
	case !own:
		// A router that adds its AS adds it to every path, so a later path that
		// starts with it arrived that way.
		s.PathsUnchanged = s.Up && path.ASNs[0] != s.LocalAS
	default:
		for range o.ownHops(path.ASNs, peer) {
			path.DropFirst()
		}
	}
}

// ownHops counts the ASes to remove from a path that starts with the local one.
func (o *ownAS) ownHops(asns []rib.ASN, peer rib.Peer) int {
	if !o.frr {
		// No neighbour sends the router's AS in front of its own, though an import
		// policy may put it there.
		if asns[1] == peer.AS && (peer.View == rib.PrePolicy || !o.other) {
			return 1
		}
		return 0
	}
	for i, as := range asns[:min(len(asns), maxOwnHops+1)] {
		if as == peer.AS {
			return i
		}
		if !slices.Contains(o.ases, as) {
			break
		}
	}
	return 1 // A route server's AS is not in the path.
}
