package bmpfeed

import (
	"fmt"
	"maps"
	"net/netip"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	maxExamples   = 3
	maxStatistics = 50_000
)

// Statistic names one figure that a router reports about a peer.
type Statistic struct {
	Peer rib.Peer
	Name string
	AFI  uint16
	SAFI uint8
}

// tap is the engine's sink. It passes a router's rows on, and keeps figures on
// each of its peers: what its initial table held, and what the router reports of it.
type tap struct {
	engine.Sink
	router string

	initial map[rib.Peer]*initialTable
	latest  *initialTable // spares the map while one peer sends its table

	statistics map[Statistic]uint64
	// published is a copy of statistics that nobody changes, or nil if that is behind.
	published map[Statistic]uint64
}

type initialTable struct {
	alert.Table
	peer rib.Peer
	// counted is Routes as of the last status.
	counted int
	// repeat marks a table that replaces one already held. What is invalid in it
	// has been judged before, or is news for the detector.
	repeat bool
}

func (t *tap) Rows(rows *store.Rows) error {
	if rows.Event == rib.Dump {
		table := t.table(rows.Peer)
		table.Routes += len(rows.Routes)
		for i := range rows.Routes {
			if route := &rows.Routes[i]; !route.Verdict.Eligible() {
				table.Invalid++
				if len(table.Examples) < maxExamples {
					table.Examples = append(table.Examples, describeInvalid(route.NLRI.Prefix, rows.Attrs, route.Verdict))
				}
			}
		}
	}
	return t.Sink.Rows(rows)
}

func (t *tap) PeerEvent(e store.PeerEvent) error {
	if e.Kind == rib.DumpStart || e.Kind == rib.PeerDown {
		delete(t.initial, e.Peer)
		t.latest = nil
	}
	if e.Kind == rib.DumpStart {
		t.table(e.Peer).repeat = true
	}
	if e.Kind == rib.PeerDown {
		maps.DeleteFunc(t.statistics, func(s Statistic, _ uint64) bool { return s.Peer == e.Peer })
		t.published = nil
	}
	return t.Sink.PeerEvent(e)
}

func (t *tap) table(p rib.Peer) *initialTable {
	if t.latest != nil && t.latest.peer == p {
		return t.latest
	}
	if t.initial == nil {
		t.initial = map[rib.Peer]*initialTable{}
	}
	if t.initial[p] == nil {
		name := fmt.Sprintf("%s, peer %s AS%d, %s %s", t.router, p.Addr, p.AS, p.View, p.Distinguisher)
		t.initial[p] = &initialTable{Table: alert.Table{Name: strings.TrimSpace(name)}, peer: p}
	}
	t.latest = t.initial[p]
	return t.latest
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

func (t *tap) noteStatistics(report *bmp.Statistics) {
	if t.statistics == nil {
		t.statistics = map[Statistic]uint64{}
	}
	for _, c := range report.Counters {
		key := Statistic{Peer: report.Peer, Name: c.Name(), AFI: c.AFI, SAFI: c.SAFI}
		if _, known := t.statistics[key]; known || len(t.statistics) < maxStatistics {
			t.statistics[key] = c.Value
		}
	}
	t.published = nil
}

func (t *tap) publishedStatistics() map[Statistic]uint64 {
	if t.published == nil {
		t.published = maps.Clone(t.statistics)
	}
	return t.published
}
