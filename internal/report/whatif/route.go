package whatif

import (
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

// Table is the table of one peer of a router or collector.
type Table struct {
	Source  string
	Peer    rib.Peer
	Session rib.Session
}

// Presence says what has become of a route by the end of the data.
type Presence uint8

// The values are those of queries/reports/stored_routes.sql.
const (
	// Gone: it was withdrawn or replaced.
	Gone Presence = iota
	// NotSeen: it was held until its session went down, which has not come back.
	NotSeen
	Held
)

// Route is a route that one table had at some time.
type Route struct {
	// From is the same pointer for all routes of a table.
	From   *Table
	Prefix netip.Prefix
	Path   rib.Path
	// Aggregator is 0 if the route has none.
	Aggregator rib.ASN
	Presence   Presence
	// Repeats counts the other routes that the table holds with the same prefix and path, as add-path allows.
	Repeats int
}

func (r *Route) attrs() rib.Attrs {
	attrs := rib.Attrs{Path: r.Path, AggregatorAS: r.Aggregator}
	if r.Aggregator != 0 {
		attrs.Present = rib.HasAggregator
	}
	return attrs
}
