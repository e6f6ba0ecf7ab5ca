package rib

import "github.com/leakscope/leakscope/internal/file/blocks"

// A pool is saved as a record for each ID that has changed, a 0, and its free IDs.
// A record has the step from the previous ID, the count of references, and the
// value if the ID did not stand for it before. The lowest bit of the step says so.

func (e *prefixEntry) references() uint32 { return e.refs }
func (e *attrsEntry) references() uint32  { return e.refs }

func savePool[T any](out *blocks.Writer, p *pool[T], whole bool, references func(*T) uint32, saveValue func(*blocks.Writer, *T)) {
	previous := uint32(0)
	for id, item := range p.all() {
		isNew := whole || id > p.saved
		if !isNew && !p.edited.has(id) {
			continue
		}
		step, refs := (id-previous)<<1, references(item)
		previous = id
		if refs > 0 && (isNew || p.reused.has(id)) {
			step |= 1
		}
		out.Number(step)
		out.Number(refs)
		if step&1 != 0 {
			saveValue(out, item)
		}
		out.EndRecord()
	}
	out.Number(0)
	out.Number(uint32(len(p.free)))
	for _, id := range p.free {
		out.Number(id)
		out.EndRecord()
	}
}

// loadPool calls update for each record. That reads the value, if there is one.
func loadPool[T any](in *blocks.Reader, p *pool[T], references func(*T) uint32, update func(id uint32, item *T, refs uint32, hasValue bool)) {
	id := uint32(0)
	for step := in.Number(); step != 0 && in.Require(step > 1 && step>>1 <= p.last+1-id); step = in.Number() {
		id += step >> 1
		if id > p.last {
			p.extend()
		}
		item, refs, hasValue := p.at(id), in.Number(), step&1 != 0
		if in.Require(hasValue && refs > 0 || !hasValue && (refs == 0 || references(item) > 0)) {
			update(id, item, refs, hasValue)
		}
	}
	p.free = p.free[:0]
	for n := in.Number(); n > 0 && in.Require(n <= p.last); n-- {
		p.free = append(p.free, in.Number())
	}
	in.Require(p.freeIsUnused(references))
}

// freeIsUnused reports whether each free ID is listed once, and has no references.
func (p *pool[T]) freeIsUnused(references func(*T) uint32) bool {
	listed := make(idSet, p.last/64+1)
	for _, id := range p.free {
		if id == 0 || id > p.last || references(p.at(id)) > 0 || listed.has(id) {
			return false
		}
		listed.add(id)
	}
	return true
}

func (k *prefixKey) addrWords() []uint32 {
	if k.length&ipv6Flag == 0 {
		return k.addr[:1]
	}
	return k.addr[:]
}

func savePrefix(out *blocks.Writer, e *prefixEntry) {
	out.Number(e.length)
	out.Words(e.addrWords()...)
}

func (t *Tables) loadPrefixes(in *blocks.Reader, indexed bool) {
	loadPool(in, &t.prefixes, (*prefixEntry).references, func(id uint32, e *prefixEntry, refs uint32, hasValue bool) {
		if e.refs > 0 && (hasValue || refs == 0) {
			t.prefixIndex.remove(e.hash(t.seed), id)
			*e = prefixEntry{}
		}
		e.refs = refs
		if !hasValue {
			return
		}
		e.length = in.Number()
		in.Words(e.addrWords())
		if in.Require(e.valid()) && indexed {
			t.prefixIndex.add(e.hash(t.seed), id)
		}
	})
}

func (t *Tables) saveAttrs(out *blocks.Writer, e *attrsEntry) {
	out.Number(e.words)
	out.Words(t.arena.at(e.offset, e.words)...)
}

func (t *Tables) loadAttrs(in *blocks.Reader, indexed bool) {
	loadPool(in, &t.attrs, (*attrsEntry).references, func(id uint32, e *attrsEntry, refs uint32, hasValue bool) {
		if e.refs > 0 && (hasValue || refs == 0) {
			t.attrsIndex.remove(e.hash, id)
			t.arena.release(e.offset, e.words)
			*e = attrsEntry{}
		}
		e.refs = refs
		if !hasValue {
			return
		}
		e.words = in.Number()
		if !in.Require(e.words > 0 && in.HasWords(e.words)) {
			return
		}
		e.offset = t.arena.reserve(e.words)
		words := t.arena.at(e.offset, e.words)
		in.Words(words)
		e.hash = t.hashWords(words)
		if in.Require(decodable(words)) && indexed {
			t.attrsIndex.add(e.hash, id)
		}
	})
}

func (t *Tables) buildIndexes() {
	t.prefixIndex = indexOf(&t.prefixes, func(e *prefixEntry) (uint32, bool) { return e.hash(t.seed), e.refs > 0 })
	t.attrsIndex = indexOf(&t.attrs, func(e *attrsEntry) (uint32, bool) { return e.hash, e.refs > 0 })
}

// indexOf adds the items in groups, so as to wait for the memory of many at once.
func indexOf[T any](p *pool[T], hashOf func(*T) (hash uint32, used bool)) index {
	const together = 64
	x := newIndex(int(p.last) - len(p.free))
	hashes, ids := make([]uint32, 0, together), make([]uint32, 0, together)
	for id, item := range p.all() {
		if hash, used := hashOf(item); used {
			hashes, ids = append(hashes, hash), append(ids, id)
		}
		if len(ids) == together || id == p.last {
			x.warm(hashes)
			for i, hash := range hashes {
				x.add(hash, ids[i])
			}
			hashes, ids = hashes[:0], ids[:0]
		}
	}
	return x
}
