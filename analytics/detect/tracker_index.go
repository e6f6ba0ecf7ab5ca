package detect

import (
	"iter"

	"github.com/leakscope/leakscope/rib"
)

// prefixIndex finds the open observations that a prefix is part of. For each
// prefix ID it has a linked list, in order of the observations' start, so the
// order is the same after a checkpoint.
type prefixIndex []*affectedPrefix

func (x prefixIndex) first(id rib.PrefixID) *affectedPrefix {
	if int(id) >= len(x) {
		return nil
	}
	return x[id]
}

func (x prefixIndex) has(id rib.PrefixID) bool { return x.first(id) != nil }

func (x prefixIndex) all(id rib.PrefixID) iter.Seq[*affectedPrefix] {
	return func(yield func(*affectedPrefix) bool) {
		for p := x.first(id); p != nil; p = p.next {
			if !yield(p) {
				return
			}
		}
	}
}

// hijackBy returns a suspect's hijack of a prefix, or nil.
func (x prefixIndex) hijackBy(id rib.PrefixID, suspect rib.ASN, forged bool) *affectedPrefix {
	for p := range x.all(id) {
		if o := p.observation; o.Kind == Hijack && o.Suspect == suspect && o.forged == forged {
			return p
		}
	}
	return nil
}

// in returns a prefix as part of an observation, or nil.
func (x prefixIndex) in(id rib.PrefixID, o *openObservation) *affectedPrefix {
	for p := range x.all(id) {
		if p.observation == o {
			return p
		}
	}
	return nil
}

func (x *prefixIndex) add(p *affectedPrefix) {
	if missing := int(p.id) + 1 - len(*x); missing > 0 {
		*x = append(*x, make([]*affectedPrefix, missing)...)
	}
	link := &(*x)[p.id]
	for *link != nil && byStart(&(*link).observation.Observation, &p.observation.Observation) < 0 {
		link = &(*link).next
	}
	p.next = *link
	*link = p
}

func (x prefixIndex) remove(p *affectedPrefix) {
	for link := &x[p.id]; *link != nil; link = &(*link).next {
		if *link == p {
			*link = p.next
			p.next = nil
			return
		}
	}
}
