package history

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

// ReadV1 reads the history's part of a version 1 checkpoint, which is frozen
// (see [codec.V1]). Afterwards, call [History.Reindex].
func (h *History) ReadV1(r *codec.V1) {
	readOrigin := func() Origin { return Origin{AS: r.Uint32(), Entry: ReadEntryV1(r)} }
	h.Origins.prefixes = codec.V1List(r, func() Prefix {
		if !r.Bool() {
			return Prefix{}
		}
		return Prefix{
			pinned:           true,
			Usual:            readOrigin(),
			ForeignSpecifics: r.Uint8(),
			Announced:        r.Bool(),
			Predates:         r.Bool(),
			Withdrawn:        r.Bool(),
		}
	})
	r.Each(func() {
		id := rib.PrefixID(r.Uint32())
		h.Origins.others[id] = codec.V1List(r, readOrigin)
	})
	h.Links.pairs.readV1(r)
	h.SharedSpace.readV1(r)
	h.Reach.learn(h.Origins.tables)
}

func (p *Pairs) readV1(r *codec.V1) {
	r.Each(func() {
		pair := aspath.Pair(r.Uint64())
		p.entries[pair] = ReadEntryV1(r)
	})
}

// ReadEntryV1 reads an entry of a version 1 checkpoint.
func ReadEntryV1(r *codec.V1) Entry {
	return Entry{Since: r.Uint32(), Seen: r.Uint32(), Trust: Trust(r.Below(4))}
}
