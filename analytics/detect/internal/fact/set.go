package fact

import (
	"iter"
	"math/bits"
	"strings"
)

// Set is a set of facts, with one bit for each. It is a value that can be copied
// and compared, and the zero value is empty.
type Set [(Count + 63) / 64]uint64

// Of returns the set of the given facts.
func Of(facts ...Fact) (s Set) {
	for _, t := range facts {
		s.Add(t)
	}
	return s
}

// Add puts t in the set.
func (s *Set) Add(t Fact) { s[t/64] |= 1 << (t % 64) }

// Remove takes t out of the set.
func (s *Set) Remove(t Fact) { s[t/64] &^= 1 << (t % 64) }

// Has reports whether t is in the set.
func (s Set) Has(t Fact) bool { return s[t/64]&(1<<(t%64)) != 0 }

// HasAny reports whether the two sets share a fact.
func (s Set) HasAny(other Set) bool { return s.Intersect(other) != Set{} }

// Union returns the facts that are in either set.
func (s Set) Union(other Set) Set {
	for i := range s {
		s[i] |= other[i]
	}
	return s
}

// Intersect returns the facts that are in both sets.
func (s Set) Intersect(other Set) Set {
	for i := range s {
		s[i] &= other[i]
	}
	return s
}

// Minus returns the facts of s that are not in other.
func (s Set) Minus(other Set) Set {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

// Without returns the set less the given facts.
func (s Set) Without(facts ...Fact) Set { return s.Minus(Of(facts...)) }

// All yields the facts in the order in which they are declared.
func (s Set) All() iter.Seq[Fact] {
	return func(yield func(Fact) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(Fact(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// Stored is a set that may have come from a newer build's checkpoint. It keeps
// the facts that this build does not know, so that they are written back.
type Stored struct {
	Set
	// unknown has their names, each with a space in front.
	unknown string
}

// Parse reads what [Stored.Names] returned, in this build or another.
func Parse(names string) Stored {
	var s Stored
	var unknown strings.Builder
	for name := range strings.FieldsSeq(names) {
		if t, known := Named(name); known {
			s.Add(t)
		} else {
			unknown.WriteString(" " + name)
		}
	}
	s.unknown = unknown.String()
	return s
}

// Names returns the names of all the facts, with spaces between them.
func (s Stored) Names() string {
	var names []string
	for t := range s.All() {
		names = append(names, t.String())
	}
	return strings.TrimSpace(strings.Join(names, " ") + s.unknown)
}
