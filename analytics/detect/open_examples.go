package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// prefixExamples is how many of an observation's first prefixes get an example.
// The other examples are kept for further peers, whose paths show how it spread.
const prefixExamples = 8

// baselineExamples is enough for routes that were always there and so never
// spread. A full table has tens of thousands of such observations.
const baselineExamples = 4

// offerExample keeps the route as an [Example] if it shows a new peer or one of the first prefixes.
func (p *affectedPrefix) offerExample(tables *rib.Tables, r *route, newPrefix bool) {
	o := p.observation
	if len(o.examples) >= maxExamples || o.basis == baseline && len(o.examples) >= baselineExamples {
		return
	}
	earlyPrefix := newPrefix && o.prefixes.count <= prefixExamples
	if _, knownPeer := o.findWitness(r.Change); knownPeer && !earlyPrefix {
		return
	}
	example := exampleOf(r)
	for _, id := range [...]rib.PrefixID{r.PrefixID, p.victimPrefix} {
		if attrs := cleanRoute(tables, id, r); attrs != 0 && tables.Prefix(id).Overlaps(r.Prefix) {
			example.Before = aspath.Held(tables, attrs, nil)
			example.BeforePrefix = tables.Prefix(id)
			break
		}
	}
	o.examples = append(o.examples, example)
	o.changed()
}

func exampleOf(r *route) Example {
	return Example{Time: clock.ToTime(r.arrived), PeerIP: r.Peer.Addr, PeerAS: r.Peer.AS, Prefix: r.Prefix, Path: slices.Clone(r.path.hops)}
}

// cleanRoute returns an unsuspicious route to a prefix, or 0. It prefers that of the peer of r.
func cleanRoute(tables *rib.Tables, id rib.PrefixID, r *route) (attrs rib.AttrsID) {
	if id == 0 {
		return 0
	}
	for key, held := range tables.RoutesTo(id) {
		// The same path at another peer, or any route in a rescore, may only be waiting its turn to be checked.
		unchecked := id == r.PrefixID && (held.Attrs == r.AttrsID || r.Event == rib.Rescore)
		if held.Tag != 0 || unchecked {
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
