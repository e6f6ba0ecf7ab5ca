package study

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

// Only the newest events of a table decide its route, so these bounds shorten
// the history of a flapping prefix and leave its routes exact.
const (
	eventsPerTable = 300
	maxEvents      = 100_000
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
	// Time is when it was last announced or judged.
	Time   time.Time `json:"time"`
	Path   string    `json:"as_path"`
	Origin rib.ASN   `json:"origin_as"`
	ROV    string    `json:"rov"`
	ASPA   string    `json:"aspa"`
	SPL    string    `json:"spl"`
	Leaker rib.ASN   `json:"leaker_as"`
}

// Holding says how many routes from an origin were held from a moment on.
type Holding struct {
	Time   time.Time `json:"time"`
	Origin rib.ASN   `json:"origin_as"`
	Routes int       `json:"routes"`
}

// event is a row of the query prefix_events.
type event struct {
	Route
	Event string `json:"event"`
}

func (s *Study) replay(ctx context.Context, prefix netip.Prefix, at time.Time) ([]Holding, []Route, error) {
	var window Window
	if !at.IsZero() {
		window.To = at.Add(time.Second)
	}
	events, err := selectRows[event](ctx, s, "prefix_events", window, store.Params{
		"prefix": prefix.String(), "each": eventsPerTable, "limit": maxEvents,
	})
	if err != nil {
		return nil, nil, err
	}
	r := replayer{held: map[slot]Route{}, counts: map[rib.ASN]int{}, history: []Holding{}}
	for _, e := range slices.Backward(events) {
		r.apply(e)
	}
	routes := slices.AppendSeq([]Route{}, maps.Values(r.held))
	slices.SortFunc(routes, func(a, b Route) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.PeerAS, b.PeerAS), a.PeerIP.Compare(b.PeerIP),
			cmp.Compare(a.Distinguisher, b.Distinguisher), cmp.Compare(a.View, b.View), cmp.Compare(a.PathID, b.PathID))
	})
	return r.history, routes, nil
}

// slot is the place of one route.
type slot struct {
	Table
	pathID uint32
}

// replayer follows the routes to one prefix.
type replayer struct {
	held    map[slot]Route
	counts  map[rib.ASN]int
	history []Holding
}

func (r *replayer) apply(e event) {
	here := slot{e.Table, e.PathID}
	switch e.Event {
	case rib.PeerDown.String(), rib.DumpStart.String():
		for s := range r.held {
			table := s.Table
			if e.Event == rib.PeerDown.String() {
				table.View = e.View // A session takes all its views with it.
			}
			if table == e.Table {
				r.remove(s, e.Time)
			}
		}
	case rib.Withdraw.String():
		r.remove(here, e.Time)
	default:
		if old, held := r.held[here]; !held || old.Origin != e.Origin {
			r.remove(here, e.Time)
			r.count(e.Origin, +1, e.Time)
		}
		r.held[here] = e.Route
	}
}

func (r *replayer) remove(s slot, t time.Time) {
	if old, held := r.held[s]; held {
		delete(r.held, s)
		r.count(old.Origin, -1, t)
	}
}

// count keeps one entry for each origin and second.
func (r *replayer) count(origin rib.ASN, change int, t time.Time) {
	r.counts[origin] += change
	for i := len(r.history) - 1; i >= 0 && r.history[i].Time.Equal(t); i-- {
		if r.history[i].Origin == origin {
			r.history[i].Routes = r.counts[origin]
			return
		}
	}
	r.history = append(r.history, Holding{t, origin, r.counts[origin]})
}
