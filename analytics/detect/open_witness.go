package detect

import (
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// session is a peer, whatever the view.
type session struct {
	addr netip.Addr
	as   rib.ASN
}

// findWitness returns the index of the change's peer among the witnesses.
func (o *openObservation) findWitness(c *Change) (i int, known bool) {
	cacheable := int(c.PeerID) < len(o.witnessByPeer)
	if cacheable && o.witnessByPeer[c.PeerID] != 0 {
		return int(o.witnessByPeer[c.PeerID]) - 1, true
	}
	i, known = o.searchWitness(session{c.Peer.Addr, c.Peer.AS})
	if !known {
		i, known = o.renameWitness(c.Peer)
	}
	if known && cacheable && i < maxWitnesses {
		o.witnessByPeer[c.PeerID] = uint16(i + 1)
	}
	return i, known
}

// searchWitness goes through a few witnesses one by one. A map for each of a table's
// thousands of observations would cost more.
func (o *openObservation) searchWitness(s session) (i int, known bool) {
	const few = 64
	if len(o.witnesses) <= few {
		for i := range o.witnesses {
			if w := &o.witnesses[i]; w.PeerAS == s.as && w.PeerIP == s.addr {
				return i, true
			}
		}
		return 0, false
	}
	if o.witnessIndex == nil {
		o.witnessIndex = map[session]int{}
	}
	for i := len(o.witnessIndex); i < len(o.witnesses); i++ {
		o.witnessIndex[session{o.witnesses[i].PeerIP, o.witnesses[i].PeerAS}] = i
	}
	i, known = o.witnessIndex[s]
	return i, known
}

// renameWitness finds a peer that a table dump listed without its real AS, and gives it that AS.
func (o *openObservation) renameWitness(peer rib.Peer) (i int, known bool) {
	for _, standIn := range [...]rib.ASN{0, aspath.Trans} {
		old := session{peer.Addr, standIn}
		if i, known := o.searchWitness(old); known && !peer.Addr.IsUnspecified() {
			o.witnesses[i].PeerAS, o.witnessIndex = peer.AS, nil
			o.changedQuietly()
			return i, true
		}
	}
	return 0, false
}

// addWitness adds the route's peer, and returns its index.
func (o *openObservation) addWitness(r *route) int {
	i := len(o.witnesses)
	o.witnessRoutes = append(o.witnessRoutes, 0)
	o.witnesses = append(o.witnesses, Witness{PeerIP: r.Peer.Addr, PeerAS: r.Peer.AS, First: clock.ToTime(r.arrived)})
	o.peers++
	o.feedingASes = max(o.feedingASes, r.feedingASes)
	// The timeline notes 4 peers, 8, 16 and so on.
	n := o.peers
	if r.Session.Router && slices.ContainsFunc(o.witnesses, Witness.ownTable) {
		n--
	}
	if n >= 4 && bits.OnesCount32(n) == 1 && !o.witnesses[i].ownTable() {
		o.addEvent(eventSpread, n, netip.Prefix{})
	}
	return i
}

// addRoute counts a route for the observation and its witness. It resumes an observation that had ended.
func (o *openObservation) addRoute(r *route) {
	o.routes++
	switch {
	case !o.End.IsZero():
		o.End, o.cleared = time.Time{}, false
		o.returning, o.peersBeforeReturn = true, o.peak.peers
		o.addEvent(eventResumed, r.Peer.AS, r.Prefix)
	case o.unseen():
		o.unseenSeconds += o.clock.Since(clock.FromTime(o.UnseenSince))
		o.UnseenSince, o.UnseenBecause = time.Time{}, ""
		o.addEvent(eventSeen, r.Peer.AS, r.Prefix)
	}
	i, known := o.findWitness(r.Change)
	if !known {
		i = o.addWitness(r)
	}
	o.witnessRoutes[i]++
	if o.witnessRoutes[i] == 1 {
		o.witnesses[i].Last = time.Time{}
		o.heldPeers++
		o.countReturn()
		o.lostWitnesses = slices.DeleteFunc(o.lostWitnesses, func(lost int) bool { return lost == i })
		o.changed()
	}
}

// removeRoute is the reverse of addRoute.
func (o *openObservation) removeRoute(c *Change) {
	i, _ := o.findWitness(c) // addRoute has added it.
	o.witnessRoutes[i]--
	if o.witnessRoutes[i] == 0 {
		o.witnesses[i].Last = o.clock.Time()
		o.heldPeers--
		if c.Unseen != "" {
			o.lostWitnesses = append(o.lostWitnesses, i)
		}
		o.changed()
	}
	clearedByRPKI := c.Event == rib.Rescore
	if !c.Flushed && !clearedByRPKI {
		o.withdrawn = true
	}
	o.routes--
	if o.routes == 0 && clearedByRPKI {
		o.withdrawn, o.cleared = false, true
	}
}
