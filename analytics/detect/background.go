package detect

import (
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Background is what a [Merger] looks up when incidents are read, so that days
// which are already stored gain by it. Any of it may be left out.
type Background struct {
	// RouteObject reports whether the IRR of a time has a route object with an
	// origin for a prefix, or for one that covers it. since is when the oldest
	// such object was registered, or zero if that is not known.
	RouteObject func(prefix netip.Prefix, origin rib.ASN, at time.Time) (since time.Time, found bool)
	// Override has only the links that the user has corrected. It lowers the incidents that they explain.
	Override *asrel.Graph
	// Coverage says which sources had data when, whether or not they saw an incident.
	Coverage []Coverage
	// SeenBefore returns a source that had a route to a prefix before a time, with
	// hops next to one another on its path, or "". If atEnd is set, the path must end in them.
	// It is asked only about incidents above low, and only if Coverage has several sources.
	SeenBefore func(prefix netip.Prefix, hops []rib.ASN, atEnd bool, before time.Time) (source string)
	// Clock returns how far the data of a source that is in sight has come. Without it, an open
	// incident is known to outlast an ignore rule only at its next change, or the next midnight.
	Clock func(source string) time.Time

	// Ignore continues the ignore list of the settings.
	Ignore []Ignore
	// Taught returns the links that count for one incident as those of Override do, or nil.
	Taught func(*Incident) *asrel.Graph
	// Decide sets State and Triage, and Ignored where they silence an incident. It is
	// called once all are scored, and before leads are chosen.
	Decide func([]*Incident)
}

// Coverage is a stretch of time for which a source has data.
type Coverage struct {
	Source   string
	From, To time.Time
	// IPv4 and IPv6 list the ASes of the peers that sent routes of that family.
	IPv4, IPv6 []rib.ASN
	// OnlyMine says that it kept only the routes of the watch list, and so could see no other incident.
	OnlyMine bool
}
