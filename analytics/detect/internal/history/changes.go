package history

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

// MarkSaved makes the history as it is the start of [History.ChangedFields]. Until
// the first call, no changes are noted.
func (h *History) MarkSaved() {
	h.Origins.changed = make([]bool, len(h.Origins.prefixes))
	h.Links.pairs.changed, h.SharedSpace.changed = keySet[aspath.Pair]{}, keySet[aspath.Pair]{}
	h.Reach.changed = keySet[rib.ASN]{}
}

// NotesChanges reports whether [History.MarkSaved] has been called.
func (h *History) NotesChanges() bool { return h.Reach.changed != nil }

// ChangedFields is [History.Fields] for what may have changed since [History.MarkSaved].
// A read applies that to the history.
func (h *History) ChangedFields(r *codec.Record) {
	h.Origins.changedField(r, 1)
	changedEntries(r, 2, h.Links.pairs.entries, h.Links.pairs.changed, pairFields)
	changedEntries(r, 3, h.SharedSpace.entries, h.SharedSpace.changed, pairFields)
	changedEntries(r, 4, h.Reach.carriers, h.Reach.changed, carrierFields)
}

// keySet has the keys of a map whose entries were added, changed or deleted. While it is nil, it stays empty.
type keySet[K comparable] map[K]struct{}

func (s keySet[K]) add(key K) {
	if s != nil {
		s[key] = struct{}{}
	}
}

func changedEntries[K ~uint32 | ~uint64, V any](r *codec.Record, f codec.Field, m map[K]V, changed keySet[K], fields func(*K, *V, *codec.Record)) {
	present := m
	var deleted []K
	if !r.Reading() {
		present = make(map[K]V, len(changed))
		for _, key := range slices.Sorted(maps.Keys(changed)) {
			if value, known := m[key]; known {
				present[key] = value
			} else {
				deleted = append(deleted, key)
			}
		}
	}
	r.Nested(f, func(r *codec.Record) {
		codec.Map(r, 1, present, cmp.Compare, fields)
		codec.Ints(r, 2, &deleted)
	})
	for _, key := range deleted {
		delete(m, key)
	}
}

// changedField has each prefix that is new or was handed out, with all its origins.
func (o *Origins) changedField(r *codec.Record, f codec.Field) {
	var ids []rib.PrefixID
	if !r.Reading() {
		for i := range o.prefixes {
			if i >= len(o.changed) || o.changed[i] {
				ids = append(ids, rib.PrefixID(i))
			}
		}
	}
	codec.List(r, f, &ids, func(id *rib.PrefixID, r *codec.Record) {
		codec.Int(r, 1, id)
		if !r.Require(int(*id) <= len(o.prefixes)) {
			return
		}
		if r.Reading() {
			o.extendTo(*id)
			o.prefixes[*id] = Prefix{}
			delete(o.others, *id)
		}
		others := o.others[*id]
		r.Nested(2, o.prefixes[*id].fields)
		codec.List(r, 3, &others, (*Origin).fields)
		if r.Reading() && len(others) > 0 {
			o.others[*id] = others
		}
	})
}
