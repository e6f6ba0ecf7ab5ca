package detect

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// A leak also carries routes whose verdicts do not name its leaker. Suppose that
// AS64505 is leaking from AS64500 to AS64501, and that this path appears:
//
//	64501 64505 64500 64510 64496
//
// Its first valley may be at AS64510, or a link that the relationships lack may
// hide the valley. AS64496 is a victim of AS64505 all the same. Such a route adds
// its prefix and its origin to the leak, and nothing to the evidence.

// noteRoute takes every announcement, which belongs to m.
func (t *tracker) noteRoute(r *route, m membership) {
	if r.Old.Tag == 0 && m == (membership{}) {
		t.noteReturn(r.Change, m)
	}
	if len(t.exits.leaks) > 0 && r.path.noExit != t.exits.version && !r.inTable() && r.Event != rib.Rescore {
		t.noteCarried(r, m)
	}
}

// noteCarried adds a route to the leaks that its path goes through.
func (t *tracker) noteCarried(r *route, m membership) {
	hops, receiver := r.path.hops, r.Session.LocalAS
	if !r.Session.Router {
		r.path.noExit = t.exits.version // The first receiver may differ between a router's sessions.
	}
	for i := 0; i+1 < len(hops); i++ {
		for _, o := range t.exits.get(hops[i], receiver) {
			r.path.noExit = 0
			carrying := o.routes > 0 && o.mayCarry(t.clock.Now)
			counted := m.leak != nil && m.leak.observation.Suspect == o.Suspect
			if carrying && !counted && r.Verdict.ASPA != verify.PathValid && o.leaksOver(receiver, hops[i:], o.hasNeighbors) {
				o.addCarried(r.Prefix, r.path.origin)
			}
		}
		receiver = hops[i]
	}
}

// mayCarry reports whether a leak is still growing, or let out so much at once
// that its way is no ordinary one for any route.
func (o *Observation) mayCarry(at clock.Time) bool {
	return clock.ToTime(at).Sub(o.lastJoined) < burstWindow || o.peakBurstPrefixes >= model.MassiveBurst
}

// leaksOver reports whether a path, which begins with the leaker, goes the way
// of the leaked routes when receiver gets it.
func (o *Observation) leaksOver(receiver rib.ASN, hops []rib.ASN, hasNeighbors func(aspath.Pair) bool) bool {
	if hasNeighbors(aspath.PairOf(hops[1], receiver)) {
		return true
	}
	// The neighbours leave out a route server, which the examples show.
	return slices.ContainsFunc(o.examples, func(e Example) bool {
		i := slices.Index(e.Path, o.Suspect)
		return i > 0 && i+1 < len(e.Path) && e.Path[i-1] == receiver && e.Path[i+1] == hops[1]
	})
}

func (o *openObservation) hasNeighbors(pair aspath.Pair) bool { return o.neighborCounts[pair] > 0 }

// addCarried adds the prefix and the origin of a route that counts in no affected prefix.
func (o *openObservation) addCarried(prefix netip.Prefix, origin rib.ASN) {
	if !o.isCarried[prefix] {
		if o.isCarried == nil {
			o.isCarried = map[netip.Prefix]bool{}
		}
		o.isCarried[prefix] = true
		o.carried = append(o.carried, prefix)
		o.changedQuietly()
	}
	o.addFurtherVictim(origin)
}

// addFurtherVictim adds a victim that came with no new affected prefix, such as a prefix's second origin.
func (o *openObservation) addFurtherVictim(as rib.ASN) {
	if as == 0 || as == o.Suspect || o.victimCounts[as] > 0 {
		return
	}
	if i, known := slices.BinarySearch(o.furtherVictims, as); !known {
		o.furtherVictims = slices.Insert(o.furtherVictims, i, as)
		o.changedQuietly()
	}
}

// exitIndex finds the new leaks of an AS to a neighbour.
type exitIndex struct {
	// leaks is by leaker and receiver.
	leaks map[aspath.Pair][]*openObservation
	// version rises with each leak that is added.
	version uint64
	// filter has a bit for each key, which spares nearly every hop the look-up.
	filter [1 << (exitFilterBits - 6)]uint64
}

const exitFilterBits = 16

func exitBit(exit aspath.Pair) (word int, bit uint64) {
	hash := uint64(exit) * fibonacciHash >> (64 - exitFilterBits)
	return int(hash / 64), 1 << (hash % 64)
}

func (x *exitIndex) get(leaker, receiver rib.ASN) []*openObservation {
	exit := aspath.PairOf(leaker, receiver)
	if word, bit := exitBit(exit); x.filter[word]&bit == 0 {
		return nil
	}
	return x.leaks[exit]
}

// add lists a leak under one of its pairs of neighbours.
func (x *exitIndex) add(o *openObservation, neighbors aspath.Pair) {
	exit := aspath.PairOf(o.Suspect, neighbors.Second())
	if o.basis == baseline || slices.Contains(x.leaks[exit], o) {
		return
	}
	if x.leaks == nil {
		x.leaks = map[aspath.Pair][]*openObservation{}
	}
	x.leaks[exit] = append(x.leaks[exit], o)
	x.version++
	word, bit := exitBit(exit)
	x.filter[word] |= bit
}

// rebuild lists only the leaks that may carry further routes at a time.
func (x *exitIndex) rebuild(open []*openObservation, at clock.Time) {
	*x = exitIndex{version: x.version}
	for _, o := range open {
		if o.mayCarry(at) {
			x.addAll(o)
		}
	}
}

func (x *exitIndex) addAll(o *openObservation) {
	for neighbors := range o.neighborCounts {
		x.add(o, neighbors)
	}
}
