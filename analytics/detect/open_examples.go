package detect

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// prefixExamples is how many examples go to further prefixes; the rest are kept
// for further peers, whose paths show how the incident spread.
const prefixExamples = 8

// standingExamples is enough for routes that never spread, having always been
// there. A full table has tens of thousands of such episodes.
const standingExamples = 4

// illustrate keeps the route as an example if it shows something new.
func (d *Detector) illustrate(s *sighting, r *route, newPrefix bool) {
	e := s.episode
	if len(e.examples) == maxExamples || e.footing == standing && len(e.examples) == standingExamples {
		return
	}
	if _, known := e.witness(r.Change); known && (!newPrefix || e.prefixes.count > prefixExamples) {
		return
	}
	example := Example{Time: timeOf(d.now), PeerIP: r.Peer.Addr, PeerAS: r.Peer.AS, Prefix: r.Prefix, Path: slices.Clone(r.path.hops)}
	for _, id := range [...]rib.PrefixID{r.PrefixID, s.contested} {
		if attrs := d.cleanRoute(id, r); attrs != 0 && d.tables.Prefix(id).Overlaps(r.Prefix) {
			example.Before, example.BeforePrefix = d.heldPath(attrs, nil), d.tables.Prefix(id)
			break
		}
	}
	e.examples = append(e.examples, example)
	d.touch(e, d.now)
}

// cleanRoute returns an unsuspicious route to a prefix, by the peer of r if it
// has one, or 0.
func (d *Detector) cleanRoute(id rib.PrefixID, r *route) (attrs rib.AttrsID) {
	if id == 0 {
		return 0
	}
	for key, held := range d.tables.RoutesTo(id) {
		if held.Tag != 0 || id == r.PrefixID && (held.Attrs == r.AttrsID || r.Event == rib.Rescore) {
			continue
		}
		if key.Peer == r.PeerID {
			return held.Attrs
		}
		if attrs == 0 {
			attrs = held.Attrs
		}
	}
	return attrs
}
