package detect

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

var observationFormat = codec.Format{Magic: "LSOB", Version: 1}

// Observation is what one source saw of one incident. A store keeps the newest
// version for each Key, as [Observation.MarshalBinary] gives it; the exported
// fields are all that it needs to know. It does not change once drained.
type Observation struct {
	// Key is unique among all sources, and the same in every version and run.
	Key string
	// Revision grows from one version to the next.
	Revision uint64
	Source   string
	Kind     Kind
	Suspect  rib.ASN
	// Start is the first route and Last the latest change, or the latest
	// midnight through which it went on. End is zero while a peer holds one of
	// the routes; it becomes zero again if one returns.
	Start, Last, End time.Time

	footing footing
	// forged is set if the suspect is the neighbour of the origin.
	forged bool
	// onset is when the latest prefix joined.
	onset    time.Time
	prefixes prefixSet
	// classes counts prefixes, as do the tallies of victims and of the
	// neighbours on both sides of a leak.
	classes   [classCount]uint32
	victims   []tally
	crossings []tally
	clues     []clue
	// burst and burstVictims are the most prefixes and victims that joined
	// within burstWindow.
	burst, burstVictims uint32
	// reach is the most routes that one prefix had at a time.
	reach uint32
	// lasted is the longest time, in seconds, for which a prefix stayed.
	lasted uint32
	// takenBack is set if a peer withdrew or replaced a route, and RPKI data did
	// not clear the last of them.
	takenBack bool
	// audience is the number of ASes that fed the source with the address family.
	audience  uint32
	peers     uint32
	witnesses []Witness
	examples  []Example
	moments   []moment
}

// footing keeps a suspect's everyday oddities apart from its news, so that the
// one can neither hide nor backdate the other.
type footing uint8

const (
	fresh     footing = iota // new and unexplained
	explained                // new, with one of the ties
	standing                 // there from the beginning
	footingCount
)

// identity is what the routes of one observation have in common.
type identity struct {
	kind    Kind
	suspect rib.ASN
	footing footing
	forged  bool
}

func (o *Observation) identity() identity { return identity{o.Kind, o.Suspect, o.footing, o.forged} }

// hash returns a name for the identity at a time and place. Names are stored.
func (id identity) hash(at int64, source string, bytes int) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %t %d %s", id.kind, id.suspect, id.footing, id.forged, at, source))
	return hex.EncodeToString(sum[:bytes])
}

// MarshalBinary returns a versioned encoding of the whole observation.
func (o Observation) MarshalBinary() ([]byte, error) { return observationFormat.Write(o.describe), nil }

// UnmarshalBinary reads what [Observation.MarshalBinary] wrote. It refuses
// damaged data and newer versions.
func (o *Observation) UnmarshalBinary(data []byte) error {
	var read Observation
	if err := observationFormat.Read(data, read.describe); err != nil {
		return fmt.Errorf("stored observation: %w", err)
	}
	*o = read
	return nil
}

func (o *Observation) describe(c *codec.Codec) {
	c.String(&o.Key)
	c.String(&o.Source)
	codec.Int(c, &o.Revision)
	codec.Enum(c, &o.Kind, Hijack+1)
	codec.Enum(c, &o.footing, footingCount)
	codec.Int(c, &o.Suspect, &o.burst, &o.burstVictims, &o.reach, &o.lasted, &o.audience, &o.peers)
	c.Bool(&o.forged, &o.takenBack)
	c.Time(&o.Start, &o.Last, &o.End, &o.onset)
	o.prefixes.describe(c)
	for i := range o.classes {
		codec.Int(c, &o.classes[i])
	}
	for _, tallies := range [...]*[]tally{&o.victims, &o.crossings} {
		codec.Slice(c, tallies, func(t *tally) {
			codec.Int(c, &t.key)
			codec.Int(c, &t.prefixes)
		})
	}
	codec.Slice(c, &o.clues, func(k *clue) {
		codec.Enum(c, &k.sign, signCount)
		codec.Int(c, &k.prefixes, &k.as)
	})
	codec.Slice(c, &o.witnesses, func(w *Witness) {
		c.Addr(&w.PeerIP)
		codec.Int(c, &w.PeerAS)
		c.Time(&w.First, &w.Last)
	})
	codec.Slice(c, &o.examples, func(e *Example) {
		c.Time(&e.Time)
		c.Addr(&e.PeerIP)
		codec.Int(c, &e.PeerAS)
		c.Prefix(&e.Prefix)
		c.Prefix(&e.BeforePrefix)
		codec.Ints(c, &e.Path)
		codec.Ints(c, &e.Before)
	})
	codec.Slice(c, &o.moments, func(m *moment) {
		c.Time(&m.time)
		codec.Enum(c, &m.event, eventCount)
		codec.Int(c, &m.number)
		c.Prefix(&m.prefix)
	})
}
