package detect

import (
	"iter"

	"github.com/leakscope/leakscope/rib"
)

// sightingIndex has the first sighting of each prefix, from which the others
// are chained. They are in order of their episodes' start, which a checkpoint keeps.
type sightingIndex []*sighting

func (x sightingIndex) first(id rib.PrefixID) *sighting {
	if int(id) >= len(x) {
		return nil
	}
	return x[id]
}

func (x sightingIndex) of(id rib.PrefixID) iter.Seq[*sighting] {
	return func(yield func(*sighting) bool) {
		for s := x.first(id); s != nil && yield(s); {
			s = s.next
		}
	}
}

func (x *sightingIndex) add(s *sighting) {
	if missing := int(s.prefix) + 1 - len(*x); missing > 0 {
		*x = append(*x, make([]*sighting, missing)...)
	}
	link := &(*x)[s.prefix]
	for *link != nil && byStart(&(*link).episode.Observation, &s.episode.Observation) < 0 {
		link = &(*link).next
	}
	s.next, *link = *link, s
}

func (x sightingIndex) remove(s *sighting) {
	for link := &x[s.prefix]; *link != nil; link = &(*link).next {
		if *link == s {
			*link, s.next = s.next, nil
			return
		}
	}
}
