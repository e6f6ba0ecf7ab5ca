package study

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/rib"
)

// These bounds cut off the oldest part of a flapping prefix's history. The routes
// that are still held come first, so they stay exact.
const (
	eventsPerTable = 300
	maxPeriods     = 100_000
)

// Table names one table of one peer of a source.
type Table struct {
	Source        string     `json:"source"`
	PeerIP        netip.Addr `json:"peer_ip"`
	PeerAS        rib.ASN    `json:"peer_as"`
	Distinguisher string     `json:"distinguisher"`
	View          rib.View   `json:"view"`
}

// Route is the route that a table holds, with its verdicts.
type Route struct {
	Table
	PathID uint32 `json:"path_id"`
	// Time is when it was last announced or revalidated.
	Time   time.Time `json:"time"`
	Path   string    `json:"as_path"`
	Origin rib.ASN   `json:"origin_as"`
	ROV    string    `json:"rov"`
	ASPA   string    `json:"aspa"`
	SPL    string    `json:"spl"`
	Leaker rib.ASN   `json:"leaker_as"`
}

// HeldRoute is a route with all that its verdicts rest on.
type HeldRoute struct {
	Route
	// Event is dump, announce or rescore: what happened at Time.
	Event    string    `json:"event"`
	Received time.Time `json:"received"`
	OTC      string    `json:"otc"`
	// OTCAS and AggregatorAS are nil if the route lacks the attribute.
	OTCAS        *rib.ASN `json:"otc_as"`
	AggregatorAS *rib.ASN `json:"aggregator_as"`
	// Check is the route as [Reader.Check] must be given it to come to the same verdicts.
	Check explain.Route `json:"-"`
}

// OriginCount says how many routes from an origin were held from a moment on.
type OriginCount struct {
	Time   time.Time `json:"time"`
	Origin rib.ASN   `json:"origin_as"`
	Routes int       `json:"routes"`
}

// period is a route and the time for which it was held, which starts at its Time.
// The store works that out, by the rule in queries/rib/order.sql.
type period struct {
	HeldRoute
	// Until is zero if the route is still held.
	Until time.Time `json:"until"`
}

// periods returns the routes to a prefix up to a moment, or with the zero time
// up to the end of the data.
func (r *Reader) periods(ctx context.Context, prefix netip.Prefix, at time.Time) ([]period, error) {
	return selectRows[period](ctx, r, "prefix_events", upTo(at), store.Params{
		"prefix": prefix.String(), "each": eventsPerTable, "limit": maxPeriods,
	})
}

// heldRoutes returns the routes whose periods have not ended, by source and peer.
func heldRoutes(periods []period) []HeldRoute {
	routes := []HeldRoute{}
	for _, p := range periods {
		if p.Until.IsZero() {
			routes = append(routes, p.HeldRoute)
		}
	}
	slices.SortFunc(routes, func(a, b HeldRoute) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.PeerAS, b.PeerAS), a.PeerIP.Compare(b.PeerIP),
			cmp.Compare(a.Distinguisher, b.Distinguisher), cmp.Compare(a.View, b.View), cmp.Compare(a.PathID, b.PathID))
	})
	return routes
}

// originHistory returns an entry for each second in which the number of routes
// from an origin changed, in order of time.
func originHistory(periods []period) []OriginCount {
	type key struct {
		second int64
		origin rib.ASN
	}
	changes := map[key]int{}
	for _, p := range periods {
		changes[key{p.Time.Unix(), p.Origin}]++
		if !p.Until.IsZero() {
			changes[key{p.Until.Unix(), p.Origin}]--
		}
	}
	byTime := func(a, b key) int { return cmp.Or(cmp.Compare(a.second, b.second), cmp.Compare(a.origin, b.origin)) }
	history := []OriginCount{}
	counts := map[rib.ASN]int{}
	for _, k := range slices.SortedFunc(maps.Keys(changes), byTime) {
		if changes[k] != 0 {
			counts[k.origin] += changes[k]
			history = append(history, OriginCount{time.Unix(k.second, 0).UTC(), k.origin, counts[k.origin]})
		}
	}
	return history
}
