package rib

import "iter"

const poolChunk = 2048

// pool hands out dense IDs from 1, and reuses those that were released. It grows
// by chunks, so it never holds two copies of its items.
type pool[T any] struct {
	chunks []*[poolChunk]T
	// last is the highest ID so far.
	last uint32
	free []uint32

	// saved is what last was at [Tables.MarkSaved]. Of the IDs up to it, edited
	// has those whose item may have changed since, and reused those that stand for another value.
	saved          uint32
	edited, reused idSet
}

// idSet is a bitmap of IDs.
type idSet []uint64

func (s idSet) has(id uint32) bool { return s[id/64]&(1<<(id%64)) != 0 }
func (s idSet) add(id uint32)      { s[id/64] |= 1 << (id % 64) }

// at returns an item that will only be read.
func (p *pool[T]) at(id uint32) *T { return &p.chunks[id/poolChunk][id%poolChunk] }

// edit returns an item that may be changed.
func (p *pool[T]) edit(id uint32) *T {
	if id <= p.saved {
		p.edited.add(id)
	}
	return p.at(id)
}

func (p *pool[T]) add(item T) (id uint32) {
	if n := len(p.free); n > 0 {
		id, p.free = p.free[n-1], p.free[:n-1]
	} else {
		id = p.extend()
	}
	if id <= p.saved {
		p.reused.add(id)
	}
	*p.edit(id) = item
	return id
}

// extend returns an ID that was never used.
func (p *pool[T]) extend() uint32 {
	p.last++
	if int(p.last/poolChunk) == len(p.chunks) {
		p.chunks = append(p.chunks, new([poolChunk]T))
	}
	return p.last
}

func (p *pool[T]) release(id uint32) {
	var zero T
	*p.edit(id) = zero
	p.free = append(p.free, id)
}

// all yields every item by ascending ID, and a zero one for an ID that is free.
func (p *pool[T]) all() iter.Seq2[uint32, *T] {
	return func(yield func(uint32, *T) bool) {
		for id := uint32(1); id <= p.last && yield(id, p.at(id)); id++ {
		}
	}
}

func (p *pool[T]) markSaved() {
	p.saved = p.last
	p.edited, p.reused = make(idSet, p.last/64+1), make(idSet, p.last/64+1)
}
