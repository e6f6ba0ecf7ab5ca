package history

import (
	"cmp"
	"errors"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

// Fields lists the history's part of a checkpoint. After a read, call [History.Reindex].
func (h *History) Fields(r *codec.Record) {
	codec.List(r, 1, &h.Origins.prefixes, (*Prefix).fields)
	codec.Map(r, 2, h.Origins.others, cmp.Compare, func(id *rib.PrefixID, others *[]Origin, r *codec.Record) {
		codec.Int(r, 1, id)
		codec.List(r, 2, others, (*Origin).fields)
	})
	codec.Map(r, 3, h.Links.pairs.entries, cmp.Compare, pairFields)
	codec.Map(r, 4, h.SharedSpace.entries, cmp.Compare, pairFields)
	codec.Map(r, 5, h.Reach.carriers, cmp.Compare, carrierFields)
}

// carrierFields stores an origin's carriers as three numbers each.
func carrierFields(origin *rib.ASN, carriers *[]carrier, r *codec.Record) {
	const leakedBit = 1 << 16
	numbers := make([]uint32, 0, 3*len(*carriers))
	for _, c := range *carriers {
		state := uint32(c.day)
		if c.leaked {
			state |= leakedBit
		}
		numbers = append(numbers, c.as, c.since, state)
	}
	codec.Int(r, 1, origin)
	codec.Ints(r, 2, &numbers)
	if r.Reading() && r.Require(len(numbers)%3 == 0) {
		*carriers = make([]carrier, 0, len(numbers)/3)
		for n := range slices.Chunk(numbers, 3) {
			*carriers = append(*carriers, carrier{n[0], n[1], uint16(n[2]), n[2]&leakedBit != 0})
		}
		r.Require(slices.IsSortedFunc(*carriers, byAS))
	}
}

// These records are the bulk of a checkpoint, so each lists the fields of its
// Entry itself in place of nesting another record.

func (p *Prefix) fields(r *codec.Record) {
	r.Bool(1, &p.pinned)
	codec.Int(r, 2, &p.Usual.AS)
	r.Fixed32(3, &p.Usual.Since)
	r.Fixed32(4, &p.Usual.Seen)
	r.Bool(5, &p.Announced)
	codec.Int(r, 6, &p.Usual.Trust)
	codec.Int(r, 7, &p.ForeignSpecifics)
	r.Bool(8, &p.Predates)
	r.Bool(9, &p.Withdrawn)
	r.Fixed32(10, &p.Changed)
	r.Bool(11, &p.Sampled)
	r.Bool(12, &p.Flooded)
	codec.Int(r, 13, &p.ChangedBy)
}

func (o *Origin) fields(r *codec.Record) {
	codec.Int(r, 1, &o.AS)
	r.Fixed32(2, &o.Since)
	r.Fixed32(3, &o.Seen)
	codec.Int(r, 4, &o.Trust)
}

func pairFields(pair *aspath.Pair, e *Entry, r *codec.Record) {
	codec.Int(r, 1, pair)
	r.Fixed32(2, &e.Since)
	r.Fixed32(3, &e.Seen)
	codec.Int(r, 4, &e.Trust)
}

// Reindex checks a history that has been read against the tables, and rebuilds
// what a checkpoint leaves out.
func (h *History) Reindex() error {
	o := &h.Origins
	for id := range o.others {
		if !o.InRange(id) {
			return codec.ErrDamaged
		}
	}
	unmatched := 0
	for _, p := range o.prefixes {
		if p.pinned {
			unmatched++
		}
	}
	for id := range o.tables.Prefixes() {
		if o.InRange(id) && o.prefixes[id].pinned {
			unmatched--
		}
	}
	if unmatched != 0 {
		return errors.New("it belongs to other tables; load the tables that were saved with it")
	}
	h.Links.recount()
	h.Reach.recount()
	return nil
}
