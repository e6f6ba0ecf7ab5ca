package timetravel_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// These tests compare three views of what was held: the rib command, the
// console's prefix page, and the tables of the engine that wrote the rows.

func prefixPage(t *testing.T, s *store.Store, dataset string, prefix netip.Prefix, at time.Time) *study.Prefix {
	t.Helper()
	p, err := study.New(s, study.Options{Dataset: dataset}).NewReader(t.Context()).Prefix(t.Context(), prefix, at)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func ribRoutes(t *testing.T, s *store.Store, dataset string, prefix netip.Prefix, at time.Time) map[key]study.Route {
	t.Helper()
	routes := map[key]study.Route{}
	err := timetravel.Routes(t.Context(), s, timetravel.Query{Dataset: dataset, Prefix: prefix, At: at}, func(r *timetravel.Route) error {
		routes[key{rib.Peer{Addr: r.PeerIP, AS: r.PeerAS, View: r.View}, r.NLRI}] = study.Route{
			Table: study.Table(r.Table), PathID: r.PathID, Time: r.Time, Path: r.Attrs.Path.String(),
			Origin: r.OriginAS, ROV: r.ROV, ASPA: r.ASPA, SPL: r.SPL, Leaker: r.LeakerAS,
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return routes
}

func pageRoutes(t *testing.T, p *study.Prefix) map[key]study.Route {
	t.Helper()
	routes := map[key]study.Route{}
	for _, r := range p.Routes {
		routes[key{rib.Peer{Addr: r.PeerIP, AS: r.PeerAS, View: r.View}, rib.NLRI{Prefix: p.Prefix, PathID: r.PathID}}] = r
	}
	if len(routes) != len(p.Routes) {
		t.Fatalf("the page shows a table twice: %v", p.Routes)
	}
	return routes
}

// originsAt reads from the page's history how many routes each origin had at a moment.
func originsAt(p *study.Prefix, at time.Time) map[rib.ASN]int {
	counts := map[rib.ASN]int{}
	for _, change := range p.History {
		if !change.Time.After(at) {
			counts[change.Origin] = change.Routes
		}
	}
	maps.DeleteFunc(counts, func(_ rib.ASN, n int) bool { return n == 0 })
	return counts
}

func countOrigins(routes map[key]study.Route) map[rib.ASN]int {
	counts := map[rib.ASN]int{}
	for _, r := range routes {
		counts[r.Origin]++
	}
	return counts
}

// A router stamps a route with the time at which it learned it. So after an
// outage it sends its routes again with timestamps from before the outage.
func TestThePrefixPageShowsRoutesResentWithOldTimestamps(t *testing.T) {
	s := storetest.Open(t)
	for dataset, runs := range map[string][]string{
		"one-run":   {"5 +1, 20 down, 5 +1"},
		"restarted": {"5 +1, 20 down", "5 +1"},
	} {
		for _, run := range runs {
			record(t, s, store.RunInfo{Dataset: dataset, Live: true}, newEngine(), script(run))
		}
		want := ribRoutes(t, s, dataset, prefixes[1], time.Time{})
		p := prefixPage(t, s, dataset, prefixes[1], time.Time{})
		if got := pageRoutes(t, p); len(want) != 1 || !maps.Equal(got, want) {
			t.Errorf("%s: the page shows %v and rib %v; want the one route in both", dataset, got, want)
		}
		if got := originsAt(p, second(30)); !maps.Equal(got, countOrigins(want)) {
			t.Errorf("%s: the page's history ends with %v: %v", dataset, got, p.History)
		}
	}
}

// The route that arrives last has the older timestamp, another path and another verdict.
func TestTheLastVerdictAndPathAreThoseThatArrivedLast(t *testing.T) {
	announce := func(at int, path ...rib.ASN) step {
		return step{Update: rib.Update{Time: second(at), Peer: peers[0], Announced: []rib.NLRI{{Prefix: prefixes[1]}}, Attrs: rib.Attrs{Path: rib.Path{ASNs: path}}}}
	}
	roa := func(at int, as rib.ASN) step {
		return step{Update: rib.Update{Time: second(at)}, snapshot: rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{{Prefix: prefixes[1], MaxLength: 8, AS: as}}})}
	}
	s := storetest.Open(t)
	record(t, s, store.RunInfo{Dataset: "d", Live: true}, newEngine(), []step{
		roa(0, 2), announce(10, 64496, 1), script("20 down")[0], roa(25, 1), announce(5, 64496, 7, 1),
	})
	if origins := prefixPage(t, s, "d", prefixes[1], time.Time{}).Origins; len(origins) != 1 || origins[0].ROV != "valid" {
		t.Errorf("the origins are %+v, want one that is valid", origins)
	}
	paths, err := store.Select[audit.Path](t.Context(), s, queries.Get("reports/paths_before"), store.Params{
		"dataset": "d", "from": second(0), "to": second(30), "prefixes": prefixes[1:2], "limit": 10,
	})
	if err != nil || len(paths) != 1 || !slices.Equal(paths[0].Hops, []rib.ASN{64496, 7, 1}) {
		t.Errorf("the last paths are %v (%v), want only 64496 7 1", paths, err)
	}
}

func TestThePrefixPageFollowsSessionsAndDumps(t *testing.T) {
	pre, post, other := peers[0], peers[1], peers[2]
	route := func(pathID uint32) []rib.NLRI { return []rib.NLRI{{Prefix: prefixes[1], PathID: pathID}} }
	timeline := []struct {
		rib.Update
		held int
	}{
		{rib.Update{Peer: pre, Announced: route(0)}, 1},
		{rib.Update{Peer: pre, Announced: route(7)}, 2},
		{rib.Update{Peer: post, Kind: rib.DumpEntry, Announced: route(0)}, 3},
		{rib.Update{Peer: other, Announced: route(0)}, 4},
		{rib.Update{Peer: other, Announced: route(0)}, 4},
		{rib.Update{Peer: pre, Withdrawn: route(7)}, 3},
		{rib.Update{Peer: pre, Withdrawn: route(7)}, 3},
		{rib.Update{Peer: post, Kind: rib.DumpStart}, 2},
		{rib.Update{Peer: post, Kind: rib.DumpEntry, Announced: route(0)}, 3},
		{rib.Update{Peer: pre, Kind: rib.PeerDown}, 1}, // The session takes both its views with it.
	}
	var steps []step
	for i, event := range timeline {
		event.Time = second(i)
		event.Attrs.Path.Append(rib.Sequence, 1)
		if event.Kind == rib.DumpStart {
			steps = append(steps, dumpOf(event.Update, rib.NLRI{Prefix: prefixes[2]}))
		} else {
			steps = append(steps, step{Update: event.Update})
		}
	}
	s := storetest.Open(t)
	record(t, s, store.RunInfo{Dataset: "d"}, newEngine(), steps)
	p := prefixPage(t, s, "d", prefixes[1], time.Time{})
	for i, event := range timeline {
		if got := originsAt(p, second(i))[1]; got != event.held {
			t.Errorf("after step %d, the history counts %d routes, want %d", i, got, event.held)
		}
	}
	if len(p.History) != 8 || len(p.Routes) != 1 {
		t.Errorf("the page has the changes %v and the routes %v, want 8 and 1", p.History, p.Routes)
	}
}

// The page's history leaves out all but the newest 300 or so events and resets of a table.
func TestThePrefixPageIsExactAtTheEndOfALongHistory(t *testing.T) {
	var flaps, resets strings.Builder
	for at := 10; at < 810; at += 2 {
		fmt.Fprintf(&flaps, "%d +1, %d -1, ", at, at+1)
		fmt.Fprintf(&resets, "%d down, ", at)
	}
	s := storetest.Open(t)
	for dataset, c := range map[string]struct {
		script string
		held   int
	}{
		"resent-after-flaps":   {flaps.String() + "5 +1", 1},
		"resent-after-resets":  {"5 +1, " + resets.String() + "5 +1", 1},
		"removed-by-old-reset": {resets.String() + "5 +1, 6 down", 0},
	} {
		record(t, s, store.RunInfo{Dataset: dataset}, newEngine(), script(c.script))
		p := prefixPage(t, s, dataset, prefixes[1], time.Time{})
		want := ribRoutes(t, s, dataset, prefixes[1], time.Time{})
		if got := pageRoutes(t, p); len(want) != c.held || !maps.Equal(got, want) {
			t.Errorf("%s: the page shows %v and rib %v, want %d in both", dataset, got, want, c.held)
		}
		if got := originsAt(p, second(1000)); !maps.Equal(got, countOrigins(want)) {
			t.Errorf("%s: the history ends with %v, and rib with %v", dataset, got, countOrigins(want))
		}
	}
}

// runLayout says where in time the three random runs of a data set lie.
type runLayout struct {
	live bool
	// offsets are the seconds by which each run's timestamps are moved.
	offsets [3]int
	// continued says that each run follows the one before it, so that one engine
	// that goes through all of them ends with the tables that the store shows.
	continued bool
}

func TestThePrefixPageEqualsRIBAndTheEngine(t *testing.T) {
	s := storetest.Open(t)
	for i, layout := range []runLayout{
		{live: true, continued: true},
		{offsets: [3]int{0, 20, 40}, continued: true},
		{offsets: [3]int{40, 0, 20}},
		{offsets: [3]int{0, 5, 2}},
		{},
	} {
		dataset := fmt.Sprint("seed-", i)
		t.Run(dataset, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(i), 5))
			e := newEngine()
			for _, offset := range layout.offsets {
				record(t, s, store.RunInfo{Dataset: dataset, Live: layout.live}, e, disorderedHistory(rng, offset))
			}
			inEngine := engineRoutes(t, e)
			compared := 0
			for _, prefix := range prefixes[1:3] {
				compared += comparePageWithRIB(t, s, dataset, prefix, rng, layout)
				if !layout.continued {
					continue
				}
				got := map[key]string{}
				for k, r := range pageRoutes(t, prefixPage(t, s, dataset, prefix, time.Time{})) {
					got[k] = r.Path
				}
				want := maps.Clone(inEngine)
				maps.DeleteFunc(want, func(k key, _ string) bool { return k.Prefix != prefix })
				if len(want) == 0 || !maps.Equal(got, want) {
					t.Errorf("%s:\n  page %v\nengine %v", prefix, got, want)
				}
			}
			if compared < 10 {
				t.Errorf("only %d routes were compared", compared)
			}
		})
	}
}

// comparePageWithRIB checks the page's routes and history at random moments and
// at the end. It returns the number of routes that it compared.
func comparePageWithRIB(t *testing.T, s *store.Store, dataset string, prefix netip.Prefix, rng *rand.Rand, layout runLayout) int {
	t.Helper()
	whole := prefixPage(t, s, dataset, prefix, time.Time{})
	end := slices.Max(layout.offsets[:]) + disorderedSeconds
	compared := 0
	for i, n := range []int{end, rng.IntN(end), rng.IntN(end), rng.IntN(end), rng.IntN(end), rng.IntN(end)} {
		want := ribRoutes(t, s, dataset, prefix, second(n))
		compared += len(want)
		if got := originsAt(whole, second(n)); !maps.Equal(got, countOrigins(want)) {
			t.Errorf("%s at second %d: the history counts %v, and rib %v", prefix, n, got, countOrigins(want))
		}
		if i >= 3 {
			continue // A page takes several queries.
		}
		if got := pageRoutes(t, prefixPage(t, s, dataset, prefix, second(n))); !maps.Equal(got, want) {
			t.Errorf("%s at second %d:\npage %v\n rib %v", prefix, n, got, want)
		}
	}
	return compared
}

const disorderedSeconds = 20

// disorderedHistory returns announcements, withdrawals and resets for two
// prefixes. The clock advances from offset, but one timestamp in three is old.
func disorderedHistory(rng *rand.Rand, offset int) (steps []step) {
	const length = 300 // more than one batch of record
	for i := range length {
		now := i * disorderedSeconds / length
		if rng.IntN(3) == 0 {
			now = rng.IntN(now + 1)
		}
		u := rib.Update{Time: second(offset + now), Peer: pick(rng, peers)}
		routes := []rib.NLRI{{Prefix: pick(rng, prefixes[1:3]), PathID: rng.Uint32N(2)}}
		switch chance := rng.IntN(100); {
		case chance < 4:
			u.Kind = rib.PeerDown
		case chance < 8:
			u.Attrs.Path.Append(rib.Sequence, u.Peer.AS, 1)
			dump := dumpOf(u, rib.NLRI{Prefix: pick(rng, prefixes)})
			dump.cut = rng.IntN(4) == 0
			steps = append(steps, dump)
			continue
		case chance < 25:
			u.Withdrawn = routes
		default:
			u.Announced = routes
			u.Attrs.Path.Append(rib.Sequence, u.Peer.AS, 1000+rng.Uint32N(1000), 1+rng.Uint32N(3))
		}
		steps = append(steps, step{Update: u})
	}
	return steps
}

// pathSink collects the AS path of each route that an engine writes.
type pathSink map[key]string

func (s pathSink) Rows(rows *store.Rows) error {
	for _, r := range rows.Routes {
		s[key{rows.Peer, r.NLRI}] = rows.Attrs.Path.String()
	}
	return nil
}

func (pathSink) PeerEvent(store.PeerEvent) error { return nil }

// engineRoutes returns the AS path of each route in the tables of an engine
// that has no RPKI data. Giving it some makes it write every route again.
func engineRoutes(t *testing.T, e *engine.Engine) map[key]string {
	t.Helper()
	held := pathSink{}
	e.SetSink(held)
	snapshot := rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{{Prefix: prefixes[0]}}})
	if err := e.SetData(e.Clock(), contextdata.Set{contextdata.RPKI.Kind: snapshot}); err != nil {
		t.Fatal(err)
	}
	if len(held) != e.Routes() {
		t.Fatalf("the engine holds %d routes and wrote %d", e.Routes(), len(held))
	}
	return held
}
