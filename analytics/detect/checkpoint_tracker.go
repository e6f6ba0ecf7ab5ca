package detect

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
)

// trackerCodec reads or writes the tracker's part of one checkpoint. It numbers
// the values that others point to.
type trackerCodec struct {
	tracker      *tracker
	tagSets      factSetTable
	observations codec.Refs[openObservation]
	prefixes     codec.Refs[affectedPrefix]
	triples      codec.Refs[leakTriple]
}

// fields lists the tracker's part of a checkpoint. After a read, call reindex.
func (t *tracker) fields(r *codec.Record) {
	tc := trackerCodec{tracker: t}
	// A retired observation is kept until it has been drained.
	var retired []*openObservation
	var triples []*leakTriple
	if !r.Reading() {
		retired = slices.DeleteFunc(slices.Clone(t.changed.waiting), func(o *openObservation) bool { return !o.retired })
		triples = slices.SortedFunc(maps.Values(t.triples), func(a, b *leakTriple) int { return a.compare(b.asTriple) })
		tc.tagSets.collect(t.open, triples)
	}

	codec.List(r, 1, &tc.tagSets.sets, factSetFields)
	codec.List(r, 2, &t.open, tc.observationFields)
	codec.List(r, 3, &retired, tc.observationFields)
	codec.List(r, 4, &triples, tc.tripleFields)
	tc.slotsField(r, 5)
	r.Fixed32(6, &t.silentSince)
	tc.surgesField(r, 7, t.surges)
	tc.surgesField(r, 8, t.floods)

	if r.Reading() {
		t.changed.waiting = retired
		for _, triple := range triples {
			t.triples[triple.asTriple] = triple
		}
	}
}

func (tc *trackerCodec) observationFields(ref **openObservation, r *codec.Record) {
	o := tc.observations.Define(r, ref)
	if r.Reading() {
		*o = *tc.tracker.newObservation()
		r.Nested(1, o.Observation.fields)
		o.setFacts(o.counts)
	} else {
		withFacts := o.Observation
		withFacts.counts = o.allFacts()
		r.Nested(1, withFacts.fields)
	}
	codec.List(r, 2, &o.affected, tc.prefixFields)
	codec.Int(r, 3, &o.routes)
	codec.Map(r, 7, o.victimCounts, cmp.Compare, countFields)
	codec.Map(r, 8, o.neighborCounts, cmp.Compare, countFields)
	codec.Ints(r, 9, &o.witnessRoutes)
	r.Bool(10, &o.queued)
	r.Bool(11, &o.retired)
	codec.String(r, 12, &o.lostBecause)
	codec.Int(r, 13, &o.unseenSeconds)
	codec.Ints(r, 14, &o.furtherVictims)
	codec.List(r, 15, &o.recent, func(j *joined, r *codec.Record) {
		r.Fixed32(1, &j.at)
		codec.Int(r, 2, &j.prefixes)
		codec.Int(r, 3, &j.victims)
	})
	codec.Int(r, 16, &o.peersBeforeReturn)
	r.Bool(17, &o.returning)
}

func (tc *trackerCodec) prefixFields(ref **affectedPrefix, r *codec.Record) {
	p := tc.prefixes.Define(r, ref)
	codec.Int(r, 1, &p.id)
	codec.Int(r, 2, &p.victimPrefix)
	codec.Int(r, 3, &p.victim)
	codec.Int(r, 4, &p.forgedOrigin)
	tc.tagSets.field(r, 5, &p.facts)
	codec.Int(r, 6, &p.routes)
	r.Fixed32(7, &p.since)
	codec.Int(r, 8, &p.displacements)
	r.Bool(9, &p.reviewed)
	r.Fixed32(12, &p.dumpedWithout)
	var lost lostRoutes
	if p.lost != nil {
		lost = *p.lost
	}
	codec.Ints(r, 13, &lost.peers)
	r.Fixed32(14, &lost.returned)
	r.Fixed32(15, &p.lookedAt)
	r.Fixed32(16, &p.reviewedAt)
	codec.Int(r, 17, &p.meant)
	r.Bool(18, &p.victimLeftLater)
	codec.Int(r, 19, &p.neighbors)
	codec.Ints(r, 20, &p.laterNeighbors)
	if r.Reading() && len(lost.peers) > 0 {
		p.lost = &lostRoutes{lost.peers, lost.returned}
	}
}

func (tc *trackerCodec) tripleFields(ref **leakTriple, r *codec.Record) {
	t := tc.triples.Define(r, ref)
	codec.Int(r, 1, &t.leaker)
	codec.Int(r, 2, &t.from)
	codec.Int(r, 3, &t.to)
	r.Fixed32(4, &t.Since)
	r.Fixed32(5, &t.Seen)
	codec.Int(r, 6, &t.Trust)
	tc.observations.Pointer(r, 7, &t.observation)
	tc.tagSets.field(r, 8, &t.startFacts)
	codec.Int(r, 9, &t.routes)
	codec.Int(r, 10, &t.peakRoutes)
	r.Fixed32(11, &t.windowStart)
	codec.Int(r, 12, &t.newRoutes)
	codec.Int(r, 13, &t.peakBefore)
}

// slotsField lists the slots in order of their route tags.
func (tc *trackerCodec) slotsField(r *codec.Record, f codec.Field) {
	routes, tag := &tc.tracker.routes, uint32(0)
	codec.List(r, f, new(make([]struct{}, routes.last)), func(_ *struct{}, r *codec.Record) {
		tag++
		m, inUse, hidden := routes.get(tag), routes.inUse(tag), routes.whyHidden(tag)
		r.Bool(1, &inUse)
		tc.prefixes.Pointer(r, 2, &m.hijack)
		tc.prefixes.Pointer(r, 3, &m.leak)
		tc.triples.Pointer(r, 4, &m.triple)
		codec.String(r, 5, &hidden)
		if r.Reading() {
			routes.restore(m, inUse, hidden)
		}
	})
}

// factSetTable lists each distinct set of facts once, by their names.
// The many prefixes that have a set store only its index.
type factSetTable struct {
	sets    []fact.Stored
	indexes map[fact.Stored]int
}

// collect fills the table before a write. Index 0 is the empty set.
func (tt *factSetTable) collect(open []*openObservation, triples []*leakTriple) {
	tt.indexes = make(map[fact.Stored]int)
	add := func(s fact.Stored) {
		if _, listed := tt.indexes[s]; !listed {
			tt.indexes[s] = len(tt.sets)
			tt.sets = append(tt.sets, s)
		}
	}
	add(fact.Stored{})
	for _, o := range open {
		for _, p := range o.affected {
			add(p.facts)
		}
	}
	for _, t := range triples {
		add(t.startFacts)
	}
}

func factSetFields(s *fact.Stored, r *codec.Record) {
	names := s.Names()
	codec.String(r, 1, &names)
	if r.Reading() {
		*s = fact.Parse(names)
	}
}

// field stores a set as its index in the table.
func (tt *factSetTable) field(r *codec.Record, f codec.Field, s *fact.Stored) {
	index := tt.indexes[*s]
	codec.Int(r, f, &index)
	if r.Reading() && r.Require(index >= 0 && index < len(tt.sets)) {
		*s = tt.sets[index]
	}
}

// reindex checks a tracker that has been read, and rebuilds what a checkpoint
// leaves out. The drain queue must have the retired observations, and no others.
func (t *tracker) reindex() error {
	retired := t.changed.waiting
	t.changed.waiting = nil
	for _, o := range slices.Concat(t.open, retired) {
		if len(o.witnessRoutes) != len(o.witnesses) {
			return codec.ErrDamaged
		}
		// Release 1.0.0 did not record it.
		if o.dataSince == 0 && t.clock.FirstChange <= clock.FromTime(o.Start) {
			o.dataSince = t.clock.FirstChange
		}
		o.isCarried = make(map[netip.Prefix]bool, len(o.carried))
		for _, p := range o.carried {
			o.isCarried[p] = true
		}
		for _, p := range o.affected {
			if !t.history.Origins.InRange(p.id) || !t.history.Origins.InRange(p.victimPrefix) || !t.history.Origins.InRange(p.meant) {
				return codec.ErrDamaged
			}
			p.observation = o
			if !t.reindexLost(p) {
				return codec.ErrDamaged
			}
		}
		t.completePrefixes(o)
		o.recount()
		if o.queued {
			t.changed.waiting = append(t.changed.waiting, o)
		}
	}
	for _, o := range t.open {
		t.latest[o.identity()] = o
		for _, p := range o.affected {
			t.byPrefix.add(p)
		}
	}
	t.routes.collectFree()
	t.exits.rebuild(t.open, t.clock.Now)
	return nil
}

// reindexLost counts a prefix's lost routes, and reports whether their peers exist.
func (t *tracker) reindexLost(p *affectedPrefix) bool {
	if p.lost == nil {
		return true
	}
	if p.unseen() {
		p.observation.unseenPrefixes++
	}
	for _, peer := range p.lost.peers {
		if int(peer) >= t.tables.Peers() {
			return false
		}
		t.lostPeers.set(peer, true)
	}
	return true
}

// completePrefixes adds the prefixes that release 1.0.0 followed, but did not list.
func (t *tracker) completePrefixes(o *openObservation) {
	if len(o.affected) != int(o.prefixes.count) || len(o.prefixes.list) >= len(o.affected) {
		return
	}
	for _, p := range o.affected[len(o.prefixes.list):] {
		o.prefixes.list = append(o.prefixes.list, t.tables.Prefix(p.id))
	}
}
