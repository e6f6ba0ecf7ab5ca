package rib

// index finds interned values by hash. It is an open-addressing table with
// linear probing, whose slots hold a hash and a non-zero ID, so that a probe
// touches a value only when it is almost surely the one.
type index struct {
	slots []indexSlot
	used  int
	// sink keeps the compiler from dropping the loads of warm.
	sink uint32
}

type indexSlot struct{ hash, id uint32 }

// find returns the ID with this hash for which equal holds, or 0.
func (x *index) find(hash uint32, equal func(id uint32) bool) uint32 {
	if len(x.slots) == 0 {
		return 0
	}
	mask := uint32(len(x.slots) - 1)
	for i := hash & mask; x.slots[i].id != 0; i = (i + 1) & mask {
		if s := x.slots[i]; s.hash == hash && equal(s.id) {
			return s.id
		}
	}
	return 0
}

// warm brings the slots of some hashes into the cache. Its loads depend on
// nothing, so the processor makes them all at once.
func (x *index) warm(hashes []uint32) {
	if len(x.slots) == 0 {
		return
	}
	mask := uint32(len(x.slots) - 1)
	for _, hash := range hashes {
		x.sink += x.slots[hash&mask].id
	}
}

// newIndex returns an index with room for n values.
func newIndex(n int) index {
	size := 64
	for n > size/4*3 {
		size *= 2
	}
	slots := make([]indexSlot, size)
	clear(slots) // Fresh memory that is read before it is written takes two page faults.
	return index{slots: slots}
}

func (x *index) add(hash, id uint32) {
	x.used++
	if x.used > len(x.slots)/4*3 {
		old := x.slots
		x.slots = newIndex(x.used).slots
		for _, s := range old {
			if s.id != 0 {
				x.place(s)
			}
		}
	}
	x.place(indexSlot{hash, id})
}

func (x *index) place(s indexSlot) {
	mask := uint32(len(x.slots) - 1)
	i := s.hash & mask
	for x.slots[i].id != 0 {
		i = (i + 1) & mask
	}
	x.slots[i] = s
}

// remove closes the hole by moving later slots back, so that years of churn
// leave no tombstones.
func (x *index) remove(hash, id uint32) {
	mask := uint32(len(x.slots) - 1)
	hole := hash & mask
	for x.slots[hole].id != id {
		hole = (hole + 1) & mask
	}
	for i := (hole + 1) & mask; x.slots[i].id != 0; i = (i + 1) & mask {
		// A slot may move back to the hole unless that is before its hash's own place.
		fromOwnPlace := (i - x.slots[i].hash) & mask
		fromHole := (i - hole) & mask
		if fromOwnPlace >= fromHole {
			x.slots[hole] = x.slots[i]
			hole = i
		}
	}
	x.slots[hole] = indexSlot{}
	x.used--
}
