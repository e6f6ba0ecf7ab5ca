package asrel

import (
	"iter"
	"maps"
	"math/bits"
	"math/rand/v2"

	"github.com/leakscope/leakscope/rib"
)

// roleTable has the role of each link. Every hop of every path is looked up in it, and a
// look-up reads one cache line where a map's reads several: see BenchmarkRoles.
type roleTable struct {
	// slots is a hash table with linear probing, at most two thirds full.
	slots []roleSlot
	// wide has the links that fit no slot. Both their ASes are private or unassigned.
	wide map[pair]rib.Role
	// multiplier is random, so that no file can make the links collide.
	multiplier uint64
	links      int
}

// roleSlot is a link, and its role in the low bits. 0 marks a free slot.
type roleSlot uint64

const (
	roleBits = 3
	// minWide is the least link that leaves no room for a role.
	minWide = 1 << (64 - roleBits)
)

func (s roleSlot) link() pair     { return pair(s >> roleBits) }
func (s roleSlot) role() rib.Role { return rib.Role(s & (1<<roleBits - 1)) }

func newRoleTable(capacity int) roleTable {
	return roleTable{slots: make([]roleSlot, capacity+capacity/2+1), wide: map[pair]rib.Role{}, multiplier: rand.Uint64() | 1}
}

// home returns the index at which the search for a link begins.
func (t *roleTable) home(link pair) uint64 {
	high, low := bits.Mul64(uint64(link), t.multiplier)
	i, _ := bits.Mul64((high^low)*t.multiplier, uint64(len(t.slots)))
	return i
}

// slot returns the link's slot, or else the free one in which it belongs.
func (t *roleTable) slot(link pair) *roleSlot {
	i := t.home(link)
	for {
		if s := &t.slots[i]; s.link() == link || *s == 0 {
			return s
		}
		i++
		if i == uint64(len(t.slots)) {
			i = 0
		}
	}
}

func (t *roleTable) get(link pair) rib.Role {
	if link >= minWide || t.links == 0 {
		return t.wide[link]
	}
	return t.slot(link).role()
}

func (t *roleTable) set(link pair, role rib.Role) {
	if link >= minWide {
		t.links -= len(t.wide)
		t.wide[link] = role
		t.links += len(t.wide)
		return
	}
	s := t.slot(link)
	if *s == 0 {
		t.links++
	}
	*s = roleSlot(link)<<roleBits | roleSlot(role)
}

// all yields the links in no particular order.
func (t *roleTable) all() iter.Seq2[pair, rib.Role] {
	return func(yield func(pair, rib.Role) bool) {
		for _, s := range t.slots {
			if s != 0 && !yield(s.link(), s.role()) {
				return
			}
		}
		maps.All(t.wide)(yield)
	}
}
