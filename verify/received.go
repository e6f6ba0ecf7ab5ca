package verify

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// received is an AS path as its receiver verifies it: neighbour first, with
// prepends collapsed and without confederation segments.
type received struct {
	hops []rib.ASN
	// sets has, for each AS_SET in order, the number of hops in front of it.
	sets []int
	// confed is true if the path came from inside a confederation.
	confed bool
}

// read reuses p's memory. front, unless 0, is prepended to the path.
func (p *received) read(path rib.Path, front rib.ASN) {
	p.hops, p.sets = p.hops[:0], p.sets[:0]
	p.confed = false
	if front != 0 {
		p.hops = append(p.hops, front)
	}
	for t, asns := range path.Segments() {
		switch t {
		case rib.Sequence:
			for _, as := range asns {
				if n := len(p.hops); n == 0 || p.hops[n-1] != as || p.setBefore(n) {
					p.hops = append(p.hops, as)
				}
			}
		case rib.Set:
			p.sets = append(p.sets, len(p.hops))
		default:
			p.confed = p.confed || p.empty()
		}
	}
}

func (p *received) empty() bool      { return len(p.hops) == 0 && len(p.sets) == 0 }
func (p *received) hasSet() bool     { return len(p.sets) > 0 }
func (p *received) leadingSet() bool { return p.setBefore(0) }

// setBefore reports whether an AS_SET lies between hops[i-1] and hops[i].
func (p *received) setBefore(i int) bool {
	_, found := slices.BinarySearch(p.sets, i)
	return found
}

func (p *received) startsWith(as rib.ASN) bool {
	return len(p.hops) > 0 && p.hops[0] == as && !p.leadingSet()
}

// unbroken returns the hops in front of the first AS_SET, which are all adjacent.
func (p *received) unbroken() []rib.ASN {
	if p.hasSet() {
		return p.hops[:p.sets[0]]
	}
	return p.hops
}
