package source

import (
	"fmt"
	"maps"
	"net/netip"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	maxExamples   = 3
	maxStatistics = 50_000
)

// InitialTable sums up the routes that one peer already had when monitoring
// began. Its JSON is part of the baseline alert.
type InitialTable struct {
	// Name is unique among all tables, and is shown to the operator.
	Name   string `json:"name"`
	Routes int    `json:"routes"`
	// Invalid counts the routes that ROV, ASPA or a prefix list rejects, and
	// Examples describes a few.
	Invalid  int      `json:"invalid"`
	Examples []string `json:"examples"`
}

// Statistic names one figure that a router reports about a peer.
type Statistic struct {
	Peer rib.Peer
	Name string
	AFI  uint16
	SAFI uint8
}

// peerFigures is the sink of a stream's engine. It passes rows on, and keeps
// figures on each peer until its session ends: what its initial table held, and
// the statistics that the router reports of it.
type peerFigures struct {
	engine.Sink
	source string

	initial map[rib.Peer]*tableFigures
	latest  *tableFigures // saves a map look-up while one peer sends its table

	statistics map[Statistic]uint64
	// published is a copy of statistics that nobody changes, or nil if that is behind.
	published map[Statistic]uint64
}

type tableFigures struct {
	InitialTable
	peer rib.Peer
	// routesAtLastTick shows whether the table is still growing.
	routesAtLastTick int
	// resent marks a table that replaces one already held. Its invalid routes have
	// been reported before, or are new and so the detector's business.
	resent bool
}

func (f *peerFigures) Rows(rows *store.Rows) error {
	if rows.Event == rib.Dump {
		f.table(rows.Peer).count(rows)
	}
	return f.Sink.Rows(rows)
}

func (t *tableFigures) count(rows *store.Rows) {
	t.Routes += len(rows.Routes)
	for i := range rows.Routes {
		route := &rows.Routes[i]
		if route.Verdict.Eligible() {
			continue
		}
		t.Invalid++
		if len(t.Examples) < maxExamples {
			t.Examples = append(t.Examples, describeInvalid(route.NLRI.Prefix, rows.Attrs, route.Verdict))
		}
	}
}

func (f *peerFigures) PeerEvent(e store.PeerEvent) error {
	switch e.Kind {
	case rib.DumpStart:
		f.forgetTable(e.Peer)
		f.table(e.Peer).resent = true
	case rib.PeerDown:
		f.forgetTable(e.Peer)
		maps.DeleteFunc(f.statistics, func(s Statistic, _ uint64) bool { return s.Peer == e.Peer })
		f.published = nil
	}
	return f.Sink.PeerEvent(e)
}

func (f *peerFigures) forgetTable(p rib.Peer) {
	delete(f.initial, p)
	f.latest = nil
}

func (f *peerFigures) table(p rib.Peer) *tableFigures {
	if f.latest != nil && f.latest.peer == p {
		return f.latest
	}
	if f.initial == nil {
		f.initial = map[rib.Peer]*tableFigures{}
	}
	if f.initial[p] == nil {
		// The name is kept in alerts.json, so changing it would repeat baseline alerts.
		name := fmt.Sprintf("%s, peer %s AS%d, %s %s", f.source, p.Addr, p.AS, p.View, p.Distinguisher)
		f.initial[p] = &tableFigures{InitialTable: InitialTable{Name: strings.TrimSpace(name)}, peer: p}
	}
	f.latest = f.initial[p]
	return f.latest
}

func describeInvalid(prefix netip.Prefix, attrs *rib.Attrs, v verify.Verdict) string {
	var failed []string
	if v.ROV == verify.Invalid {
		failed = append(failed, fmt.Sprintf("ROV (%s)", v.ROVReason))
	}
	if v.ASPA == verify.PathInvalid || v.ASPA == verify.PathUnverifiable {
		failed = append(failed, fmt.Sprintf("ASPA (%s)", v.AppendASPAReason(nil)))
	}
	if v.SPL == verify.Invalid {
		failed = append(failed, "its origin's prefix list")
	}
	return fmt.Sprintf("%s via %.200s fails %s", prefix, attrs.Path, strings.Join(failed, " and "))
}

// describe adds the figures to a status whose peers are new, and reports whether
// an initial table has grown since the last call.
func (f *peerFigures) describe(status *Status) (growing bool) {
	for i := range status.Peers {
		peer := &status.Peers[i]
		table := f.initial[peer.id]
		if table == nil {
			continue
		}
		if table.Routes != table.routesAtLastTick {
			table.routesAtLastTick, growing = table.Routes, true
			if peer.State == Up {
				peer.State = Loading
			}
		}
		if !table.resent {
			status.Initial = append(status.Initial, table.InitialTable)
		}
	}
	if f.published == nil {
		f.published = maps.Clone(f.statistics)
	}
	status.Statistics = f.published
	return growing
}

// SetStatistic records the latest value of a figure that the router reports.
func (s *Stream) SetStatistic(name Statistic, value uint64) {
	f := &s.figures
	if f.statistics == nil {
		f.statistics = map[Statistic]uint64{}
	}
	if _, known := f.statistics[name]; known || len(f.statistics) < maxStatistics {
		f.statistics[name] = value
	}
	f.published = nil
}
