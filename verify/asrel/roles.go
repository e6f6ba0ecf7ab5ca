package asrel

import (
	"iter"
	"math/bits"
	"math/rand/v2"

	"github.com/leakscope/leakscope/rib"
)

// roleTable has the role of each link. Every hop of every path is looked up in it, and a
// look-up reads one cache line where a map's reads several: see BenchmarkRoles.
type roleTable struct {
	// slots is a hash table with linear probing, at most two thirds full. A link is never 0, so that marks a free slot.
	slots []roleSlot
	// multiplier is random, so that no file can make the links collide.
	multiplier uint64
	links      int
}

type roleSlot struct {
	link pair
	role rib.Role
}

func newRoleTable(capacity int) roleTable {
	return roleTable{slots: make([]roleSlot, capacity+capacity/2+1), multiplier: rand.Uint64() | 1}
}

// slot returns the link's slot, or else the free one in which it belongs.
func (t *roleTable) slot(link pair) *roleSlot {
	high, low := bits.Mul64(uint64(link), t.multiplier)
	i, _ := bits.Mul64((high^low)*t.multiplier, uint64(len(t.slots)))
	for {
		if s := &t.slots[i]; s.link == link || s.link == 0 {
			return s
		}
		i++
		if i == uint64(len(t.slots)) {
			i = 0
		}
	}
}

func (t *roleTable) get(link pair) rib.Role {
	if t.links == 0 {
		return rib.UnknownRole
	}
	return t.slot(link).role
}

func (t *roleTable) set(link pair, role rib.Role) {
	s := t.slot(link)
	if s.link == 0 {
		t.links++
	}
	*s = roleSlot{link, role}
}

// all yields the links in no particular order.
func (t *roleTable) all() iter.Seq2[pair, rib.Role] {
	return func(yield func(pair, rib.Role) bool) {
		for _, s := range t.slots {
			if s.link != 0 && !yield(s.link, s.role) {
				return
			}
		}
	}
}
