package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/rib"
)

// A prefix may be leaked between several pairs of neighbours. If AS64505 passes it to
// AS64501, and a second later to AS64502, it counts for both:
//
//	64501 64505 64500 64496
//	64502 64505 64500 64496
//
// Observation.neighbors has each prefix under its first pair, and neighborPair under the others.

// neighborPair is an AS that a leaker learned routes from, and one that it passed them to.
type neighborPair struct {
	ases aspath.Pair
	// class names what the two are to the leaker.
	class string
	// laterPrefixes counts those that were first leaked between another pair.
	laterPrefixes uint32
	// networks has, in order, the ASes of the peers that saw it. They decide between pairs with as many prefixes.
	networks []rib.ASN
	// example has no Path for an observation's first pair, which its first example shows.
	example Example
}

// pair returns nil for one that the observation has not recorded.
func (o *Observation) pair(ases aspath.Pair) *neighborPair {
	for i := range o.pairs {
		if o.pairs[i].ases == ases {
			return &o.pairs[i]
		}
	}
	return nil
}

// notePair records a route under its pair, which may be a new one.
func (o *openObservation) notePair(c *candidate, r *route) *neighborPair {
	pair := o.pair(c.neighbors)
	if pair == nil {
		o.pairs = append(o.pairs, neighborPair{ases: c.neighbors, class: c.class.String()})
		pair = &o.pairs[len(o.pairs)-1]
		if len(o.examples) > 0 {
			pair.example = exampleOf(r)
		}
	}
	o.noteNetwork(pair, r.Peer.AS)
	return pair
}

func (o *openObservation) noteNetwork(pair *neighborPair, as rib.ASN) {
	if i, known := slices.BinarySearch(pair.networks, as); !known {
		pair.networks = slices.Insert(slices.Clip(pair.networks), i, as) // A copy, since snapshots share the list.
		o.changedQuietly()
	}
}

// updateLeaked adds a further route of a leaked prefix, and returns p.
func (l *leakCheck) updateLeaked(p *affectedPrefix, c *candidate) *affectedPrefix {
	switch o := p.observation; {
	case p.neighbors == 0: // It is from a checkpoint of release 1.0.0, and counted under a pair that is not known.
		p.neighbors = c.neighbors
	case p.neighbors != c.neighbors && !slices.Contains(p.laterNeighbors, c.neighbors):
		p.laterNeighbors = append(p.laterNeighbors, c.neighbors)
		c.class = l.classify()
		o.notePair(c, l.route).laterPrefixes++
		o.noteGuesses(c)
		o.changedQuietly()
	case o.basis != baseline && o.pair(c.neighbors) != nil:
		o.noteNetwork(o.pair(c.neighbors), l.Peer.AS)
	}
	return l.updatePrefix(p, c, l.route)
}

// setNeighbors sets the pair that most prefixes of a leak went between, its class, and the other neighbours.
func (in *Incident) setNeighbors(parts []*Observation) {
	var pairs []tally[aspath.Pair]
	networks := map[aspath.Pair]int{}
	for _, o := range parts {
		pairs = append(pairs, o.neighbors...)
		for _, p := range o.pairs {
			pairs = append(pairs, tally[aspath.Pair]{p.ases, p.laterPrefixes})
			networks[p.ases] += len(p.networks)
		}
	}
	if len(pairs) == 0 {
		return
	}
	pairs = rank(pairs, len(pairs))
	slices.SortStableFunc(pairs, func(a, b tally[aspath.Pair]) int {
		return cmp.Or(cmp.Compare(b.prefixes, a.prefixes), cmp.Compare(networks[b.key], networks[a.key]))
	})
	most := pairs[0].key
	in.FromAS, in.ToAS = knownAS(most.First()), knownAS(most.Second())
	in.OtherFromAS, in.OtherToAS = otherNeighbors(pairs, aspath.Pair.First), otherNeighbors(pairs, aspath.Pair.Second)
	if pair := findPair(parts, most); pair != nil && in.Class != MoreSpecifics {
		if class := slices.Index(classNames[:], pair.class); class >= 0 {
			in.Class = Class(class)
		}
	}
}

// otherNeighbors ranks the ASes on one side of the pairs, without that of the first pair.
func otherNeighbors(pairs []tally[aspath.Pair], side func(aspath.Pair) rib.ASN) (others []rib.ASN) {
	var ases []tally[rib.ASN]
	for _, p := range pairs {
		if as := side(p.key); as != 0 && as != side(pairs[0].key) {
			ases = append(ases, tally[rib.ASN]{as, p.prefixes})
		}
	}
	for _, t := range rank(ases, len(ases)) {
		others = append(others, t.key)
	}
	return others
}

// findPair returns what the earliest part that has a pair recorded of it, or nil.
func findPair(parts []*Observation, ases aspath.Pair) *neighborPair {
	for _, o := range parts {
		if found := o.pair(ases); found != nil {
			pair := *found
			if len(pair.example.Path) == 0 && len(o.examples) > 0 {
				pair.example = o.examples[0]
			}
			pair.example.Source = o.Source
			return &pair
		}
	}
	return nil
}

// showNeighbors sees to it that one of the examples goes from FromAS to ToAS.
func (d *draft) showNeighbors() {
	if d.FromAS == nil || slices.ContainsFunc(d.Examples, func(e Example) bool { return d.passesNeighbors(e.Path) }) {
		return
	}
	var to rib.ASN
	if d.ToAS != nil {
		to = *d.ToAS
	}
	pair := findPair(d.parts, aspath.PairOf(*d.FromAS, to))
	if pair == nil || slices.ContainsFunc(d.Examples, func(e Example) bool { return slices.Equal(e.Path, pair.example.Path) }) {
		return
	}
	d.Examples = append(d.Examples[:min(len(d.Examples), maxExamples-1)], pair.example)
	slices.SortStableFunc(d.Examples, func(a, b Example) int { return a.Time.Compare(b.Time) })
}

// passesNeighbors reports whether a path goes from FromAS through the suspect to ToAS.
func (in *Incident) passesNeighbors(path []rib.ASN) bool {
	i := slices.Index(path, in.SuspectAS)
	return i >= 0 && i+1 < len(path) && path[i+1] == *in.FromAS && (in.ToAS == nil || i > 0 && path[i-1] == *in.ToAS)
}

// noteGuesses adds the neighbours whose link to the leaker is not listed.
func (o *openObservation) noteGuesses(c *candidate) {
	for _, neighbor := range c.guessed {
		if i, listed := slices.BinarySearch(o.guessed, neighbor); neighbor != 0 && !listed {
			o.guessed = slices.Insert(o.guessed, i, neighbor)
		}
	}
}
