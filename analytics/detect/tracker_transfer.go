package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
)

// noteTransfer takes a peer that has been sending its table since a time. It marks what
// that peer alone has since added to observations of up to maxPrefixes.
func (t *tracker) noteTransfer(peer rib.PeerID, began clock.Time, maxPrefixes int) {
	for _, o := range t.open {
		if o.basis == baseline || clock.FromTime(o.lastJoined) < began || int(o.prefixes.count) > maxPrefixes {
			continue
		}
		for _, p := range o.affected {
			if p.routes != 1 || p.since < began || p.facts.Has(fact.Displaced) || p.facts.Has(fact.TableTransfer) {
				continue
			}
			if m := t.routes.get(t.tables.Get(rib.Key{Peer: peer, Prefix: p.id}).Tag); m.hijack == p || m.leak == p {
				p.addFact(fact.TableTransfer, 0)
				o.changedQuietly()
			}
		}
	}
}

// noteAddition takes a route, which belongs to m, for a prefix that its peer had none
// to. Many of those are a table, and what its first routes raised is then in doubt.
func (d *Detector) noteAddition(r *route, m membership) {
	const checkEvery, wholeTable = 10_000, 20_000
	// Many of a table's more-specifics look like a flood, so those count too.
	if m.hijack == nil && m.triple == nil {
		d.peers.CountAddition(r.PeerID, peers.FamilyOf(r.Prefix), r.path.origin, r.arrival, m.leak == nil)
		if m.leak == nil && r.added >= checkEvery && r.added%checkEvery == 0 {
			d.tracker.noteTransfer(r.PeerID, d.clock.Now-min(d.clock.Now, 2*clock.RecentPeriod), r.added/2)
		}
	}
	// A session that comes up may send its whole table through one valley.
	held := d.tables.Len(r.PeerID)
	since := d.peers.UpSince(r.PeerID, held)
	justUp := !r.Session.Router && since > d.clock.FirstChange+firstMinutes && d.clock.Since(since) < clock.Hour/2
	if justUp && held >= wholeTable && held%checkEvery == 0 {
		d.tracker.noteTransfer(r.PeerID, since, held+1)
	}
}
