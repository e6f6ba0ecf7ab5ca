package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
)

// Sight is kept for each prefix, and the last peer in sight decides:
//
//	13:00  peers A and B have the route
//	13:10  the session with A is lost: nothing changes, since B is in sight
//	13:20  B withdraws the route: the prefix is gone
//
// Had B withdrawn it first, the prefix would be unseen from the loss of A, until
// A shows that it still has the route or that it no longer does.

// returnTime is how long an unseen prefix waits for its other lost peers, once
// one has returned without the route. A router sends its tables one by one.
const returnTime = 10 * clock.Minute

// LoseSight says that a peer can no longer be heard, and why, although its
// routes stay in the tables. Each is out of sight until it is announced again.
func (d *Detector) LoseSight(peer rib.PeerID, why string) {
	t := d.tracker
	c := Change{Peer: t.tables.Peer(peer), PeerID: peer, Session: rib.Session{Router: true}, Event: rib.Withdraw, Flushed: true, Unseen: why}
	for _, held := range t.tables.Routes(peer) {
		t.hideRoute(held.Tag, &c)
	}
}

// TableComplete says that a peer's table of one family has arrived whole. A route
// that was lost from sight at that peer, and that the table lacks, is then gone.
func (d *Detector) TableComplete(peer rib.PeerID, ipv6 bool) {
	t := d.tracker
	if !t.lostPeers.has(peer) {
		return
	}
	anyLeft := false
	for _, o := range t.open {
		for _, p := range o.affected {
			if !p.lostAt(peer) {
				continue
			}
			if (peers.FamilyOf(t.tables.Prefix(p.id)) == peers.IPv6) == ipv6 {
				p.returnedWithout(peer)
			} else {
				anyLeft = true
			}
		}
	}
	t.lostPeers.set(peer, anyLeft)
}

// hideRoute takes a route that stays in the tables out of its observations.
func (t *tracker) hideRoute(tag uint32, c *Change) {
	if !t.routes.inUse(tag) {
		return
	}
	slot := t.routes.at(tag)
	for _, p := range [...]*affectedPrefix{slot.hijack, slot.leak} {
		if p != nil && !p.observation.retired {
			t.removeRoute(p, c)
		}
	}
	slot.hijack, slot.leak, slot.hidden = nil, nil, &c.Unseen
}

// rescoreHidden takes a new verdict on a route that is out of sight. It stays so,
// and what the verdict adds to an observation is unseen from the start.
func (t *tracker) rescoreHidden(r *route, m membership) {
	slot := t.routes.at(r.Old.Tag)
	slot.triple = m.triple
	lost := *r.Change
	lost.Event, lost.Flushed, lost.Unseen = rib.Withdraw, true, *slot.hidden
	for _, p := range [...]*affectedPrefix{m.hijack, m.leak} {
		if p != nil && p.since == 0 {
			p.addRoute(t, r)
			t.removeRoute(p, &lost)
		}
	}
	t.noteReturn(r.Change, m)
}

// removeRoute counts a route that a peer no longer holds, or that is out of sight.
func (t *tracker) removeRoute(p *affectedPrefix, c *Change) {
	o := p.observation
	t.reviewBeforeWithdrawal(p, c)
	p.removeRoute(c)
	switch {
	case c.Unseen == "" && p.routes == 0:
		p.lost = nil
	case c.Unseen == "":
		if c.Flushed {
			p.dumpedWithout = t.clock.Now
		}
	case p.routes == 0 && p.dumpedWithout == t.clock.Now:
		// One dump lacks this peer, and shows that another has lost the route.
		p.lost = nil
	default:
		p.lose(c.PeerID)
		t.lostPeers.set(c.PeerID, true)
		o.lostBecause = c.Unseen
	}
	if p.unseen() {
		o.unseenPrefixes++
	}
	o.noteSize(t.clock.Now)
	if o.routes > 0 {
		return
	}
	if o.unseenPrefixes == 0 {
		o.end(t.clock.Now)
	} else {
		o.loseSight(t.lastInSight(p, c))
	}
}

// lastInSight returns the time until which a route is known to have been there.
// If a collector's data resumes after a gap without the peer, that is the start of the gap.
func (t *tracker) lastInSight(p *affectedPrefix, c *Change) clock.Time {
	justResumed := t.clock.WarmingUp() && t.silentSince != 0 && t.silentSince < t.clock.FirstChange
	fromBefore := max(p.since, clock.FromTime(p.observation.lastJoined)) <= t.silentSince
	if justResumed && fromBefore && c.Unseen != "" && !c.Session.Router {
		return t.silentSince
	}
	return t.clock.Now
}

// noteReturn takes a route or a withdrawal, which belongs to m. It shows what a
// peer that was lost from sight now has for the prefix.
func (t *tracker) noteReturn(c *Change, m membership) {
	// With add-path, the peer may have the route under another path ID.
	if !t.lostPeers.has(c.PeerID) || c.Unseen != "" || c.PathID != 0 {
		return
	}
	for p := range t.byPrefix.all(c.PrefixID) {
		if p != m.hijack && p != m.leak && p.lostAt(c.PeerID) {
			p.returnedWithout(c.PeerID)
		}
	}
}

// stopWaiting takes the prefixes for gone that have waited for [returnTime].
func (t *tracker) stopWaiting(at clock.Time) {
	for _, o := range t.open {
		if o.unseenPrefixes == 0 {
			continue
		}
		var latest clock.Time
		for _, p := range o.affected {
			if p.unseen() && p.lost.returned != 0 && at >= p.lost.returned+returnTime {
				latest = max(latest, p.lost.returned)
				p.lost = nil
				o.unseenPrefixes--
			}
		}
		if o.routes == 0 && o.unseenPrefixes == 0 {
			o.end(max(latest, clock.FromTime(o.Last)))
		}
		o.noteSize(max(latest, clock.FromTime(o.Last)))
	}
}

// lostRoutes are the routes to a prefix that were there when sight of them was lost.
type lostRoutes struct {
	peers []rib.PeerID
	// returned is when another such peer came back without its route, or 0.
	returned clock.Time
}

// unseen reports whether nothing says that the prefix is still affected, or that it is not.
func (p *affectedPrefix) unseen() bool { return p.routes == 0 && p.lost != nil }

func (p *affectedPrefix) lostAt(peer rib.PeerID) bool {
	return p.lost != nil && slices.Contains(p.lost.peers, peer)
}

func (p *affectedPrefix) lose(peer rib.PeerID) {
	if p.lost == nil {
		p.lost = new(lostRoutes)
	}
	p.lost.returned = 0
	if !p.lostAt(peer) {
		p.lost.peers = append(p.lost.peers, peer)
	}
}

// regain notes that a peer is in sight.
func (p *affectedPrefix) regain(peer rib.PeerID) {
	if p.lost == nil {
		return
	}
	p.lost.peers = slices.DeleteFunc(p.lost.peers, func(lost rib.PeerID) bool { return lost == peer })
	if len(p.lost.peers) == 0 {
		p.lost = nil
	}
}

// returnedWithout notes that a lost peer is back, and no longer has the route.
func (p *affectedPrefix) returnedWithout(peer rib.PeerID) {
	o := p.observation
	p.regain(peer)
	switch {
	case p.routes > 0:
	case p.lost != nil:
		p.lost.returned = o.clock.Now
	default:
		o.unseenPrefixes--
		o.noteSize(o.clock.Now)
		if o.routes == 0 && o.unseenPrefixes == 0 {
			o.end(o.clock.Now)
		}
	}
}

// peerSet is a set of peer IDs.
type peerSet []bool

func (s peerSet) has(id rib.PeerID) bool { return int(id) < len(s) && s[id] }

func (s *peerSet) set(id rib.PeerID, member bool) {
	if missing := int(id) + 1 - len(*s); missing > 0 {
		*s = append(*s, make([]bool, missing)...)
	}
	(*s)[id] = member
}
