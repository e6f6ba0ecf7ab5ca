package detect

import (
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// spreadTime is ample for a new route to reach every peer that will take it.
const spreadTime = 10 * minute

// session is a peer, whatever the view.
type session struct {
	addr netip.Addr
	as   rib.ASN
}

// witness returns the place of the change's peer among the witnesses.
func (e *episode) witness(c *Change) (i int, known bool) {
	cacheable := int(c.PeerID) < len(e.byPeer)
	if cacheable && e.byPeer[c.PeerID] != 0 {
		return int(e.byPeer[c.PeerID]) - 1, true
	}
	i, known = e.witnessAt[session{c.Peer.Addr, c.Peer.AS}]
	if known && cacheable && i < maxWitnesses {
		e.byPeer[c.PeerID] = uint16(i + 1)
	}
	return i, known
}

// enter counts a route that a peer now holds.
func (d *Detector) enter(s *sighting, c *Change) {
	e := s.episode
	s.routes++
	if s.routes == 1 {
		s.since = d.now
	}
	// With updates alone, a peer that comes late has most likely had the route
	// all along.
	if d.now-s.since < spreadTime || d.informed(c) {
		if s.routes > e.reach {
			e.reach = s.routes
			d.touch(e, d.now)
		}
		if s.unconfirmed && (s.routes > 1 || d.informed(c) || e.audience == 1) {
			d.addToBurst(s)
		}
	}
	e.routes++
	if !e.End.IsZero() {
		e.End = time.Time{}
		d.note(e, resumed, c.Peer.AS, c.Prefix)
	}
	i, known := e.witness(c)
	if !known {
		key := session{c.Peer.Addr, c.Peer.AS}
		i = len(e.witnesses)
		e.witnessAt[key], e.carried = i, append(e.carried, 0)
		e.witnesses = append(e.witnesses, Witness{PeerIP: key.addr, PeerAS: key.as, First: timeOf(d.now)})
		e.peers, e.audience = e.peers+1, max(e.audience, d.families[familyOf(c.Prefix)].audience)
		if e.peers >= 4 && bits.OnesCount32(e.peers) == 1 {
			d.note(e, spread, e.peers, netip.Prefix{})
		}
	}
	e.carried[i]++
	if e.carried[i] == 1 {
		e.witnesses[i].Last = time.Time{}
		d.touch(e, d.now)
	}
}

// leave counts a route that a peer no longer holds.
func (d *Detector) leave(s *sighting, c *Change) {
	e := s.episode
	s.routes--
	if s.routes == 0 {
		if c.Event == rib.Rescore && !slices.ContainsFunc(e.moments, func(m moment) bool { return m.event == turnedValid }) {
			d.note(e, turnedValid, 0, c.Prefix)
		}
		// A lost session says nothing of how long the route would have stayed.
		spell := d.now - s.since
		if c.Flushed {
			spell = max(spell, seconds(briefSpell))
		}
		if spell > e.lasted {
			e.lasted = spell
			d.touch(e, d.now)
		}
	}
	i, _ := e.witness(c)
	e.carried[i]--
	if e.carried[i] == 0 {
		e.witnesses[i].Last = timeOf(d.now)
		d.touch(e, d.now)
	}
	e.takenBack = e.takenBack || !c.Flushed && c.Event != rib.Rescore
	e.routes--
	if e.routes == 0 {
		e.End, e.takenBack = timeOf(d.now), e.takenBack && c.Event != rib.Rescore
		d.note(e, ended, 0, netip.Prefix{})
	}
}
