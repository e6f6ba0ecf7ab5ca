package detect

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

// observationFormat needs no new version for a new field. Package codec says how to add one.
var observationFormat = codec.Format{Magic: "LSOB", Version: 2}

// MarshalBinary returns a versioned encoding of the whole observation.
func (o Observation) MarshalBinary() ([]byte, error) { return observationFormat.Write(o.fields), nil }

// UnmarshalBinary reads what [Observation.MarshalBinary] wrote, in this release
// or any earlier one. It refuses damaged data and newer versions of the format.
//
// A newer release may add to the format without raising its version. Its new
// fields are skipped. Its new evidence tags, classes and timeline events are
// kept for MarshalBinary, and set [Incident.ScorePartial].
func (o *Observation) UnmarshalBinary(data []byte) error {
	var read Observation
	if err := observationFormat.Read(data, read.readV1, read.fields); err != nil {
		return fmt.Errorf("stored observation: %w", err)
	}
	*o = read
	return nil
}

func (o *Observation) fields(r *codec.Record) {
	codec.String(r, 1, &o.Key)
	codec.Int(r, 2, &o.Revision)
	codec.String(r, 3, &o.Source)
	codec.Int(r, 4, &o.Kind)
	// A build could not show an incident of a kind that it lacks, and leaving it out
	// would be a false all-clear. So a third kind needs a new version of the format.
	r.Require(o.Kind.known())
	codec.Int(r, 5, &o.Suspect)
	r.Time(6, &o.Start)
	r.Time(7, &o.Last)
	r.Time(8, &o.End)
	r.Time(9, &o.lastJoined)
	r.Nested(10, o.prefixes.fields)
	codec.List(r, 11, &o.victims, tallyFields)
	codec.List(r, 12, &o.counts, (*factCount).fields)
	codec.List(r, 13, &o.witnesses, (*Witness).fields)
	codec.List(r, 14, &o.examples, (*Example).fields)
	codec.List(r, 15, &o.timeline, (*timelineEntry).fields)
	codec.List(r, 16, &o.neighbors, tallyFields)
	o.classes.field(r, 17)
	codec.Int(r, 18, &o.basis)
	r.Bool(19, &o.forged)
	codec.Int(r, 20, &o.peakBurstPrefixes)
	codec.Int(r, 21, &o.peakBurstVictims)
	codec.Int(r, 22, &o.peakRoutes)
	codec.Int(r, 23, &o.longestSeconds)
	r.Bool(24, &o.withdrawn)
	codec.Int(r, 25, &o.feedingASes)
	codec.Int(r, 26, &o.peers)
	r.Time(27, &o.UnseenSince)
	codec.String(r, 28, &o.UnseenBecause)
	r.Fixed32(29, &o.dataSince)
	r.Prefixes(30, &o.carried)
	r.Bool(31, &o.victimsCut)
	r.Bool(32, &o.completed)
	codec.String(r, 33, &o.pattern)
	codec.List(r, 34, &o.otherSuspects, tallyFields)
	codec.Ints(r, 35, &o.guessed)
	codec.Int(r, 36, &o.carriedBefore)
	r.Bool(37, &o.carriedKnown)
	codec.List(r, 38, &o.sizes, (*level).fields)
	codec.Int(r, 39, &o.sizeDoublings)
	r.Nested(40, o.peak.fields)
	r.Nested(41, o.held.fields)
	codec.Int(r, 42, &o.returns)
	r.Bool(43, &o.cleared)
	codec.Ints(r, 44, &o.lostWitnesses)
	codec.Int(r, 45, &o.routesSeen)
	codec.Int(r, 46, &o.routesViaTransitFree)
	r.Fixed32(47, &o.adoptedAt)
	codec.Int(r, 48, &o.peakNetworks)
	codec.List(r, 49, &o.pairs, (*neighborPair).fields)
}

func (p *neighborPair) fields(r *codec.Record) {
	codec.Int(r, 1, &p.ases)
	codec.String(r, 2, &p.class)
	codec.Int(r, 3, &p.laterPrefixes)
	r.Nested(4, p.example.fields)
	codec.Ints(r, 5, &p.networks)
}

func (l *level) fields(r *codec.Record) {
	r.Fixed32(1, &l.at)
	codec.Int(r, 2, &l.prefixes)
	codec.Int(r, 3, &l.peers)
}

func (s *prefixSet) fields(r *codec.Record) {
	codec.Int(r, 1, &s.count)
	r.Prefixes(2, &s.list)
}

func tallyFields[K rib.ASN | aspath.Pair](t *tally[K], r *codec.Record) {
	countFields(&t.key, &t.prefixes, r)
}

func countFields[K rib.ASN | aspath.Pair](key *K, prefixes *uint32, r *codec.Record) {
	codec.Int(r, 1, key)
	codec.Int(r, 2, prefixes)
}

func (t *factCount) fields(r *codec.Record) {
	codec.String(r, 1, &t.name)
	codec.Int(r, 2, &t.prefixes)
	codec.Int(r, 3, &t.as)
}

func (w *Witness) fields(r *codec.Record) {
	r.Addr(1, &w.PeerIP)
	codec.Int(r, 2, &w.PeerAS)
	r.Time(3, &w.First)
	r.Time(4, &w.Last)
}

func (e *Example) fields(r *codec.Record) {
	r.Time(1, &e.Time)
	r.Addr(2, &e.PeerIP)
	codec.Int(r, 3, &e.PeerAS)
	r.Prefix(4, &e.Prefix)
	codec.Ints(r, 5, &e.Path)
	r.Prefix(6, &e.BeforePrefix)
	codec.Ints(r, 7, &e.Before)
}

func (e *timelineEntry) fields(r *codec.Record) {
	r.Time(1, &e.time)
	codec.String(r, 2, &e.event)
	codec.Int(r, 3, &e.number)
	r.Prefix(4, &e.prefix)
}

// field stores the counts as a list, with each class by its name.
func (c *classCounts) field(r *codec.Record, f codec.Field) {
	var named []tally[string]
	if !r.Reading() {
		named = c.byName()
	}
	codec.List(r, f, &named, func(t *tally[string], r *codec.Record) {
		codec.String(r, 1, &t.key)
		codec.Int(r, 2, &t.prefixes)
	})
	if r.Reading() {
		for _, t := range named {
			c.set(t.key, t.prefixes)
		}
	}
}

func (c *classCounts) byName() []tally[string] {
	var named []tally[string]
	for class, prefixes := range c.known {
		if prefixes > 0 {
			named = append(named, tally[string]{classNames[class], prefixes})
		}
	}
	return append(named, c.unknown...)
}

func (c *classCounts) set(name string, prefixes uint32) {
	if class := slices.Index(classNames[:], name); class >= 0 {
		c.known[class] = prefixes
	} else {
		c.unknown = append(c.unknown, tally[string]{name, prefixes})
	}
}
