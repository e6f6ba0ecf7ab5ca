package rib

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// AttrsID stands for interned attributes. IDs are dense, start at 1, and are
// reused once no route and no pin holds the attributes.
type AttrsID uint32

type attrsEntry struct{ offset, words, refs, hash uint32 }

// Encoded attributes begin with one word: Present in the low byte, Origin in the
// next, then these flags. The values that it calls for follow, then each list
// with its length, and last the path's ASNs.
const (
	encodedNextHop4 = 1 << (16 + iota)
	encodedNextHop6
	encodedFirstList
)

func (a *Attrs) lists() [4]*[]uint32 {
	return [4]*[]uint32{&a.Path.segments, &a.Communities, &a.Extended, &a.Large}
}

func (a *Attrs) encode(w []uint32) []uint32 {
	head := uint32(a.Present) | uint32(a.Origin)<<8
	w = append(w[:0], 0)
	switch {
	case a.NextHop.Is4():
		head |= encodedNextHop4
		hop := a.NextHop.As4()
		w = append(w, binary.BigEndian.Uint32(hop[:]))
	case a.NextHop.IsValid():
		head |= encodedNextHop6
		hop := addrWords(a.NextHop)
		w = append(w, hop[:]...)
	}
	if a.Has(HasMED) {
		w = append(w, a.MED)
	}
	if a.Has(HasLocalPref) {
		w = append(w, a.LocalPref)
	}
	if a.Has(HasAggregator) {
		w = append(w, a.AggregatorAS, binary.BigEndian.Uint32(a.AggregatorAddr[:]))
	}
	if a.Has(HasOTC) {
		w = append(w, a.OTC)
	}
	for i, list := range a.lists() {
		if len(*list) > 0 {
			head |= encodedFirstList << i
			w = append(append(w, uint32(len(*list))), *list...)
		}
	}
	w[0] = head
	return append(w, a.Path.ASNs...)
}

// decode makes a's slices point into w.
func (a *Attrs) decode(w []uint32) {
	head := w[0]
	w = w[1:]
	*a = Attrs{Present: Present(head), Origin: Origin(head >> 8)}
	if head&encodedNextHop4 != 0 {
		a.NextHop, w = addrFrom4(w[0]), w[1:]
	} else if head&encodedNextHop6 != 0 {
		a.NextHop, w = addrFrom16(w), w[4:]
	}
	if a.Has(HasMED) {
		a.MED, w = w[0], w[1:]
	}
	if a.Has(HasLocalPref) {
		a.LocalPref, w = w[0], w[1:]
	}
	if a.Has(HasAggregator) {
		binary.BigEndian.PutUint32(a.AggregatorAddr[:], w[1])
		a.AggregatorAS, w = w[0], w[2:]
	}
	if a.Has(HasOTC) {
		a.OTC, w = w[0], w[1:]
	}
	for i, list := range a.lists() {
		if head&(encodedFirstList<<i) != 0 {
			end := 1 + w[0]
			*list, w = w[1:end:end], w[end:]
		}
	}
	a.Path.ASNs = w
}

// decodable reports whether w decodes, to a path whose segments add up.
func decodable(w []uint32) bool {
	if len(w) == 0 {
		return false
	}
	head := w[0]
	const oneWord, twoWords = uint32(HasMED | HasLocalPref | HasOTC), uint32(HasAggregator)
	at := 1 + bits.OnesCount32(head&oneWord) + 2*bits.OnesCount32(head&twoWords)
	if head&encodedNextHop4 != 0 {
		at++
	} else if head&encodedNextHop6 != 0 {
		at += 4
	}
	var segments []uint32
	for i := range 4 {
		if head&(encodedFirstList<<i) == 0 {
			continue
		}
		if at >= len(w) || uint64(w[at]) >= uint64(len(w)-at) {
			return false
		}
		list := w[at+1:][:w[at]]
		if i == 0 {
			segments = list
		}
		at += 1 + len(list)
	}
	for _, s := range segments {
		if t := SegmentType(s >> segmentTypeShift); t < Set || t > ConfedSet {
			return false
		}
		at += int(s & segmentLenMask)
	}
	return at == len(w) || at < len(w) && len(segments) == 0
}

func (t *Tables) hashWords(w []uint32) uint32 {
	return uint32(xxh3.HashSeed(unsafe.Slice((*byte)(unsafe.Pointer(&w[0])), 4*len(w)), t.seed))
}

func (t *Tables) words(id uint32) []uint32 {
	e := t.attrs.at(id)
	return t.arena.at(e.offset, e.words)
}

// InternAttrs returns the ID of a copy of the attributes, pinned once.
func (t *Tables) InternAttrs(a *Attrs) AttrsID {
	t.scratch = a.encode(t.scratch)
	return t.internAttrs(t.scratch, t.hashWords(t.scratch))
}

func (t *Tables) internAttrs(words []uint32, hash uint32) AttrsID {
	id := t.attrsIndex.find(hash, func(id uint32) bool { return slices.Equal(t.words(id), words) })
	if id == 0 {
		id = t.attrs.add(attrsEntry{offset: t.arena.add(words), words: uint32(len(words)), hash: hash})
		t.attrsIndex.add(hash, id)
	}
	t.attrs.edit(id).refs++
	return AttrsID(id)
}

// pinAttrs keeps an ID valid until the matching [Tables.UnpinAttrs].
func (t *Tables) pinAttrs(id AttrsID) { t.attrs.edit(uint32(id)).refs++ }

// UnpinAttrs undoes one pin.
func (t *Tables) UnpinAttrs(id AttrsID) {
	e := t.attrs.edit(uint32(id))
	e.refs--
	if e.refs == 0 {
		t.attrsIndex.remove(e.hash, uint32(id))
		t.arena.release(e.offset, e.words)
		t.attrs.release(uint32(id))
	}
}

// Attrs sets *view to the attributes that an ID stands for. Its slices point
// into the tables: they must not be written to, not even by way of
// [Attrs.Reset], and are valid for as long as the ID is.
func (t *Tables) Attrs(id AttrsID, view *Attrs) { view.decode(t.words(uint32(id))) }

// AllAttrs yields a view of each interned set of attributes, by ascending ID.
func (t *Tables) AllAttrs() iter.Seq2[AttrsID, *Attrs] {
	return func(yield func(AttrsID, *Attrs) bool) {
		var view Attrs
		for id, e := range t.attrs.all() {
			if e.refs == 0 {
				continue
			}
			t.Attrs(AttrsID(id), &view)
			if !yield(AttrsID(id), &view) {
				return
			}
		}
	}
}
