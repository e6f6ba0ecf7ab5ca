package detect

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

const (
	// dumpPause is the silence that ends a table dump.
	dumpPause = 5 * minute
	// A peer that goes through transferOrigins origins in a minute, with routes
	// that it did not have, is sending its table. Counting origins keeps one
	// network's flood from passing for that.
	transferOrigins = 300
	transferLinger  = 2 * minute
)

// fullTransfer is the number of routes, for IPv4 and IPv6, from which a
// transfer is taken for a full table.
var fullTransfer = [2]uint32{50_000, 10_000}

// arrival says whether a route is news, or was merely not seen before.
type arrival uint8

const (
	asNews arrival = iota
	// inTransfer is a table that comes as plain updates, after a session reset.
	inTransfer
	inFirstDump
)

// peerState tells a peer's table from its news.
type peerState struct {
	as    rib.ASN
	feeds [2]feed

	window, transferUntil instant
	origins               uint32
	lastOrigin            rib.ASN
}

// feed is one address family of a peer.
type feed struct {
	active bool
	// dumps counts them, and lastDump is the latest entry of one.
	dumps       uint32
	lastDump    instant
	transferred uint32
}

// family is what a source has shown of IPv4 or IPv6.
type family struct {
	// audience counts the ASes that send it.
	audience uint32
	// complete is set once a whole table has been seen.
	complete bool
}

func familyOf(p netip.Prefix) int {
	if p.Addr().Is4() {
		return 0
	}
	return 1
}

// informed reports whether something that was not seen before is really new.
func (d *Detector) informed(c *Change) bool {
	return c.Session.Router || d.families[familyOf(c.Prefix)].complete
}

func (d *Detector) notePeer(c *Change) arrival {
	if missing := int(c.PeerID) + 1 - len(d.peers); missing > 0 {
		d.peers = append(d.peers, make([]peerState, missing)...)
	}
	p, fam := &d.peers[c.PeerID], familyOf(c.Prefix)
	f := &p.feeds[fam]
	if !f.active {
		if !slices.ContainsFunc(d.peers, func(q peerState) bool { return q.as == c.Peer.AS && q.feeds[fam].active }) {
			d.families[fam].audience++
		}
		p.as, f.active = c.Peer.AS, true
	}
	switch {
	case c.Event == rib.Dump:
		if f.dumps == 0 || d.now-f.lastDump > dumpPause {
			f.dumps++
		}
		f.lastDump, d.families[fam].complete = d.now, true
		// What differs in a later dump has changed since the one before.
		if f.dumps == 1 && (c.Old.Attrs == 0 || !c.Session.Router) {
			return inFirstDump
		}
	case d.now < p.transferUntil && c.Old.Attrs == 0:
		return inTransfer
	}
	return asNews
}

// noteUnheld takes a clean route for a prefix that the peer had none for.
func (d *Detector) noteUnheld(r *route) {
	p, fam := &d.peers[r.PeerID], familyOf(r.Prefix)
	if d.now-p.window >= minute {
		p.window, p.origins = d.now, 0
	}
	if r.path.origin != p.lastOrigin {
		p.lastOrigin = r.path.origin
		p.origins++
		if p.origins >= transferOrigins {
			p.transferUntil = d.now + transferLinger
		}
	}
	f := &p.feeds[fam]
	if r.arrival != inTransfer {
		f.transferred = 0
	} else if f.transferred++; f.transferred >= fullTransfer[fam] {
		d.families[fam].complete = true
	}
}
