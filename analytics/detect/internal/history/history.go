package history

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// History is all that one detector remembers as normal.
type History struct {
	Origins Origins
	Links   Links
	Reach   Reach
	// SharedSpace has the [aspath.Unordered] pairs of ASes that originate the
	// same prefix, or one a more-specific of the other's.
	SharedSpace Pairs
}

// New returns an empty history of the routes in tables.
func New(c *clock.Clock, tables *rib.Tables) *History {
	newPairs := func() Pairs { return Pairs{clock: c, entries: make(map[aspath.Pair]Entry)} }
	return &History{
		Origins:     Origins{clock: c, tables: tables, others: make(map[rib.PrefixID][]Origin)},
		Links:       Links{pairs: newPairs(), originsBehind: make(map[rib.ASN]int), neighborsOf: make(map[rib.ASN]int)},
		Reach:       Reach{clock: c, carriers: make(map[rib.ASN][]carrier), totals: make(map[rib.ASN]total)},
		SharedSpace: newPairs(),
	}
}

// Probation is how long an entry stays [Provisional].
const Probation = 5 * clock.Minute

// Trust says how far an entry is believed. The numbers are stored, so new ones
// go at the end. An older build takes those as not believed.
type Trust uint8

const (
	// Accepted is normal.
	Accepted Trust = iota
	// Provisional becomes normal after [Probation]. It is for something odd that
	// came within a peer's table: if another peer announces it meanwhile, it is
	// an event after all.
	Provisional
	// Disputed belongs to an incident that is going on.
	Disputed
	// Lapsed belonged to an incident that has ended. If it returns, it is suspicious again.
	Lapsed
)

// Believed reports whether no incident, present or past, speaks against an entry.
func (t Trust) Believed() bool { return t == Accepted || t == Provisional }

// Entry is what is remembered of one origin, link or other fact.
type Entry struct {
	// Since is when it was first seen. Seen is when it was last seen, to within a day.
	Since, Seen clock.Time
	Trust       Trust
}

// Normal reports whether the entry is accepted, or its probation is over.
func (e Entry) Normal(now clock.Time) bool {
	return e.Trust == Accepted || e.Trust == Provisional && now-e.Since >= Probation
}
