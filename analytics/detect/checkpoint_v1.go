package detect

import (
	"strings"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/rib"
)

// This file reads checkpoints as release 1.0.0 wrote them. It is frozen: see [codec.V1].

func (d *Detector) readV1(r *codec.V1) {
	d.clock.FirstChange = r.Uint32()
	d.clock.LatestChange = r.Uint32()
	d.clock.Now = r.Uint32()
	d.nextSweep = r.Uint32()
	d.peers.ReadV1(r)
	d.history.ReadV1(r)

	tr := trackerReaderV1{V1: r, tracker: d.tracker, tagSets: make(map[uint64]fact.Stored)}
	d.tracker.open = codec.V1List(r, tr.observation)
	d.tracker.changed.waiting = codec.V1List(r, tr.observation)
	r.Each(func() {
		t := tr.triple()
		d.tracker.triples[t.asTriple] = t
	})
	r.Each(tr.slot)
}

// trackerReaderV1 reads the tracker's part. It lists the values that later ones
// point to, in the order in which they were read.
type trackerReaderV1 struct {
	*codec.V1
	tracker      *tracker
	observations []*openObservation
	prefixes     []*affectedPrefix
	triples      []*leakTriple
	// tagSets caches the set of each bit mask.
	tagSets map[uint64]fact.Stored
}

func (r *trackerReaderV1) observation() *openObservation {
	o := r.tracker.newObservation()
	r.observations = append(r.observations, o)
	o.readV1(r.V1)
	o.routes = r.Uint32()
	o.recent = []joined{{at: r.Uint32(), prefixes: r.Uint32(), victims: r.Uint32()}}
	o.queued = r.Bool()
	o.retired = r.Bool()

	var counts []factCount
	for _, name := range tagNamesV1(r.tagMask()) {
		counts = append(counts, factCount{name: name, prefixes: r.Uint32(), as: r.Uint32()})
	}
	o.setFacts(counts)
	r.Each(func() {
		victim := r.Uint32()
		o.victimCounts[victim] = r.Uint32()
	})
	r.Each(func() {
		neighbors := aspath.Pair(r.Uint64())
		o.neighborCounts[neighbors] = r.Uint32()
	})
	o.witnessRoutes = codec.V1List(r.V1, r.Uint32)
	o.affected = codec.V1List(r.V1, r.prefix)
	return o
}

func (r *trackerReaderV1) prefix() *affectedPrefix {
	p := &affectedPrefix{
		id:            rib.PrefixID(r.Uint32()),
		victimPrefix:  rib.PrefixID(r.Uint32()),
		victim:        r.Uint32(),
		forgedOrigin:  r.Uint32(),
		routes:        r.Uint32(),
		since:         r.Uint32(),
		displacements: r.Uint8(),
		facts:         r.tagSet(),
		reviewed:      r.Bool(),
	}
	r.Bool() // Two flags for a prefix that waited to be counted in a burst.
	r.Bool()
	r.prefixes = append(r.prefixes, p)
	return p
}

func (r *trackerReaderV1) triple() *leakTriple {
	t := &leakTriple{
		asTriple:    asTriple{leaker: r.Uint32(), from: r.Uint32(), to: r.Uint32()},
		routes:      r.Uint32(),
		peakRoutes:  r.Uint32(),
		windowStart: r.Uint32(),
		newRoutes:   r.Uint32(),
		peakBefore:  r.Uint32(),
		Entry:       history.ReadEntryV1(r.V1),
		startFacts:  r.tagSet(),
		observation: pointerV1(r.V1, r.observations),
	}
	r.triples = append(r.triples, t)
	return t
}

func (r *trackerReaderV1) slot() {
	inUse := r.Bool()
	r.tracker.routes.restore(membership{
		hijack: pointerV1(r.V1, r.prefixes),
		leak:   pointerV1(r.V1, r.prefixes),
		triple: pointerV1(r.V1, r.triples),
	}, inUse, "")
}

// pointerV1 reads an index in values plus one, or 0 for nil.
func pointerV1[T any](r *codec.V1, values []*T) *T {
	number := r.Below(uint64(len(values)) + 1)
	if number == 0 {
		return nil
	}
	return values[number-1]
}

// tagMask reads a word that has a bit for each of v1Tags.
func (r *trackerReaderV1) tagMask() uint64 { return r.Below(1 << len(v1Tags)) }

func (r *trackerReaderV1) tagSet() fact.Stored {
	mask := r.tagMask()
	set, cached := r.tagSets[mask]
	if !cached {
		set = fact.Parse(strings.Join(tagNamesV1(mask), " "))
		r.tagSets[mask] = set
	}
	return set
}

func tagNamesV1(mask uint64) (names []string) {
	for bit, name := range v1Tags {
		if mask&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}
