package report_test

// The tests of advice and what-ifs have one model: analyse the routes again with the
// changed RPKI data, and compare the two data sets. This file has that model.

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// inputs are the arguments of 'leakscope analyze'.
type inputs struct {
	routes, export, relationships, slurm []string
	verify                               verify.Config
	detect                               detect.Config
	// cache is a directory for parsed files, or "".
	cache string
}

// analysis is a data set of its own.
type analysis struct {
	*report.Reporter
	inputs
	store   *store.Store
	dataset string
	rpki    *rpki.Snapshot
	graph   *asrel.Graph
}

var datasets atomic.Int32

func (in inputs) analyze(t *testing.T, s *store.Store) *analysis {
	t.Helper()
	data := must(contextdata.Files{SLURM: in.slurm, Cache: in.cache, Paths: map[*contextdata.Kind][]string{
		contextdata.RPKI.Kind: in.export, contextdata.Relationships.Kind: in.relationships,
	}}.Open())
	files := must(analyze.OpenFiles(t.Context(), in.routes))
	defer files.Close()
	a := &analysis{inputs: in, store: s, dataset: fmt.Sprint("set", datasets.Add(1))}
	options := analyze.Options{Dataset: a.dataset, Data: data, Settings: engine.Settings{Verify: in.verify, Detect: in.detect}, Log: slog.New(slog.DiscardHandler)}
	must(analyze.NewAnalyzer(s, options).Analyze(t.Context(), files))
	set, _, err := data.At(minute(0))
	check(t, err)
	a.Reporter = report.New(s, report.Options{Dataset: a.dataset, Detect: in.detect})
	a.rpki, a.graph = contextdata.RPKI.In(set), contextdata.Relationships.In(set)
	return a
}

// withSLURM analyses the same routes again, with one more option: --slurm.
func (a *analysis) withSLURM(t *testing.T, slurm string) *analysis {
	t.Helper()
	in := a.inputs
	in.slurm = tempFile(t, "slurm.json", slurm)
	return in.analyze(t, a.store)
}

// withExport analyses the same routes again with other RPKI data.
func (a *analysis) withExport(t *testing.T, content string) *analysis {
	t.Helper()
	in := a.inputs
	in.export = tempFile(t, "export.json", content)
	return in.analyze(t, a.store)
}

func exported(t *testing.T, p rpki.Payloads) string {
	t.Helper()
	var b strings.Builder
	check(t, export.WriteJSON(&b, p))
	return b.String()
}

func tempFile(t *testing.T, name, content string) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o644))
	return []string{path}
}

func selected[Row any](t *testing.T, a *analysis, sql string, params store.Params) (rows []Row) {
	t.Helper()
	all := store.Params{"dataset": a.dataset}
	maps.Copy(all, params)
	var out bytes.Buffer
	check(t, a.store.Query(t.Context(), sql, all, "JSONEachRow", &out))
	for lines := json.NewDecoder(&out); lines.More(); {
		var row Row
		check(t, lines.Decode(&row))
		rows = append(rows, row)
	}
	return rows
}

func decoded[Object any](t *testing.T, r *report.Report) (objects []Object) {
	t.Helper()
	check(t, json.Unmarshal([]byte(written(t, r, report.JSON)), &objects))
	return objects
}

// shift is a verdict before and after a change, and change that of the routes to one prefix from one origin.
type (
	shift  struct{ Check, Before, After string }
	change struct {
		shift
		Prefix netip.Prefix
		Origin rib.ASN `json:"origin_as"`
	}
)

// counts are those of a row of a what-if, and totals those of all rows with one shift.
type (
	counts struct {
		Routes, Peers int
		PeersNotSeen  int `json:"peers_not_seen"`
		PeersEver     int `json:"peers_ever"`
	}
	totals struct {
		Prefixes, Routes, Origins int
		Held                      int `json:"prefixes_held"`
	}
)

// whatIf is the JSON of a what-if.
type whatIf struct {
	Invalid     int
	InIncidents int `json:"invalid_in_incidents"`
	Uncovered   []netip.Prefix
	Changes     []struct {
		change
		counts
	}
	Totals []struct {
		shift
		totals
	}
}

// propose is --propose with a file that has this content.
func (a *analysis) propose(t *testing.T, f report.Filter, content string) whatIf {
	t.Helper()
	return a.try(t, f, must(proposal.Read(strings.NewReader(content), "the file")))
}

func (a *analysis) try(t *testing.T, f report.Filter, p *proposal.Proposal) whatIf {
	t.Helper()
	return decoded[whatIf](t, must(a.WhatIf(t.Context(), f, report.Proposal{Name: p.Name, Whole: p.Whole, Apply: p.Apply})))[0]
}

// storedRoute is all that the verdicts of a route depend on.
type storedRoute struct {
	Source        string
	PeerIP        netip.Addr `json:"peer_ip"`
	PeerAS        rib.ASN    `json:"peer_as"`
	Distinguisher string
	View          rib.View
	Prefix        netip.Prefix
	Path          string  `json:"as_path_text"`
	Aggregator    rib.ASN `json:"aggregator"`
}

// difference is a route whose verdict differs between two analyses.
type difference struct {
	storedRoute
	shift
	Origin rib.ASN `json:"origin_as"`
	// InWindow says that it was announced in the filter's time.
	InWindow bool `json:"in_window"`
	// held counts its path IDs in the table at the end of that time, and lost those at the end of a session that did not come back.
	held, lost int
}

const differencesSQL = `
SELECT source, peer_ip, peer_as, distinguisher, view, prefix, as_path_text, aggregator, origin_as, in_window, check, before, after
FROM (
    SELECT source, peer_ip, peer_as, distinguisher, view, prefix, as_path_text, ifNull(aggregator_as, 0) AS aggregator, origin_as,
        toBool(max(received) >= {from:DateTime}) AS in_window,
        anyIf((rov, aspa, spl), dataset = {dataset:String}) AS was, anyIf((rov, aspa, spl), dataset = {second:String}) AS now
    FROM verdicts
    WHERE dataset IN ({dataset:String}, {second:String}) AND event != 'withdraw' AND received < {to:DateTime}
    GROUP BY source, peer_ip, peer_as, distinguisher, view, prefix, as_path_text, aggregator, origin_as
    HAVING was != now
)
ARRAY JOIN ['rov', 'aspa', 'spl'] AS check, [was.1, was.2, was.3] AS before, [now.1, now.2, now.3] AS after
WHERE before != after`

const sessionsDownSQL = `
SELECT source, peer_ip, toUnixTimestamp(max(received)) AS since FROM peer_events
WHERE dataset = {dataset:String} AND event IN ('up', 'down', 'dump_start') AND received < {to:DateTime}
GROUP BY source, peer_ip
HAVING argMax(event, received) = 'down' AND max(received) >= {from:DateTime}`

// differences compares two analyses of the same routes.
func (a *analysis) differences(t *testing.T, second *analysis, f report.Filter) []difference {
	t.Helper()
	if f.To.IsZero() {
		f.To = time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	params := store.Params{"second": second.dataset, "from": f.From, "to": f.To}
	list := selected[difference](t, a, differencesSQL, params)
	held, lost := map[storedRoute]int{}, map[storedRoute]int{}
	second.countRoutes(t, held, timetravel.Query{At: f.To.Add(-time.Second)})
	type session struct {
		storedRoute
		Since int64
	}
	for _, down := range selected[session](t, a, sessionsDownSQL, params) {
		second.countRoutes(t, lost, timetravel.Query{At: time.Unix(down.Since-1, 0), Sources: []string{down.Source}, PeerAddrs: []netip.Addr{down.PeerIP}})
	}
	for i := range list {
		d := &list[i]
		d.held, d.lost = held[d.storedRoute], lost[d.storedRoute]
		switch {
		case d.Check == "rov" && a.verify.ROVOrigin == verify.FromAggregator && d.Aggregator != 0:
			d.Origin = d.Aggregator
		case d.Path == "":
			d.Origin = d.PeerAS // The store names no origin for the route of an internal peer.
		}
	}
	return slices.DeleteFunc(list, func(d difference) bool { return !d.InWindow && d.held+d.lost == 0 })
}

// countRoutes counts the routes that 'leakscope rib' shows.
func (a *analysis) countRoutes(t *testing.T, routes map[storedRoute]int, q timetravel.Query) {
	t.Helper()
	q.Dataset = a.dataset
	check(t, timetravel.Routes(t.Context(), a.store, q, func(r *timetravel.Route) error {
		routes[storedRoute{r.Source, r.PeerIP, r.PeerAS, r.Distinguisher, r.View, r.Prefix, r.Attrs.Path.String(), r.Attrs.AggregatorAS}]++
		return nil
	}))
}
