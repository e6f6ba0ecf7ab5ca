package agreement

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

func TestRefresh(t *testing.T) {
	r := generatedRig(t)
	files := generate(t, 1, 0)
	r.commit("east", analyze.Check, files[:days-1]...)
	r.refresh()
	r.check(r.store.Exec(t.Context(), "SYSTEM STOP MERGES incident_log", nil))
	for _, c := range []struct {
		name string
		test func(*rig)
	}{
		{"writes only what has changed", func(r *rig) { testOnlyChanges(r, files[days-1]) }},
		{"two writers", testTwoWriters},
		{"lost rows", testLostRows},
		{"the writer's settings", testStoredSettings},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(&rig{T: t, store: r.store, data: r.data}) })
	}
}

func testOnlyChanges(r *rig, lastDay string) {
	const stored = "SELECT count() FROM incident_log"
	before := r.rows(stored)
	r.refresh()
	if after := r.rows(stored); after != before {
		r.Errorf("a refresh with nothing to do made %s rows of %s", after, before)
	}
	r.commit("east", analyze.Check, lastDay)
	r.refresh()
	r.viewIsDerived("one more day")
	got := r.rows(`SELECT countIf(generation = base) > 5, countIf(generation > base) FROM incident_log WHERE id != '' AND end < '2026-03-05'`)
	if got != "1\t0" {
		r.Errorf("of the incidents that ended days ago (any, written again): %s", got)
	}
	r.check(r.store.Exec(r.Context(), "SYSTEM START MERGES incident_log", nil))
}

// Writers with two sets of weights race. A reader must see all scores by one of them.
func testTwoWriters(r *rig) {
	const scores = "SELECT count(), uniqExact(id), sum(score), groupUniqArray(settings_hash) FROM incidents"
	var writers []*study.Study
	whole := map[string]bool{}
	for weight := range 2 {
		r.detect.Weights = map[string]int{"valley": 20 + weight}
		writers = append(writers, r.study())
		r.refresh()
		whole[r.rows(scores)] = true
	}
	if len(whole) != 2 {
		r.Fatalf("the weights make no difference: %v", whole)
	}
	racing, finish := context.WithCancel(r.Context())
	var writing sync.WaitGroup
	for _, writer := range writers {
		writing.Go(func() {
			for range 4 {
				_ = writer.RefreshView(r.Context()) // It may lose every time.
			}
		})
	}
	go func() { writing.Wait(); finish() }()
	for racing.Err() == nil {
		if got := r.rows(scores); !whole[got] {
			r.Errorf("a reader saw %q, which is none of %v", got, whole)
		}
	}
	r.refresh()
	r.viewIsDerived("after the race")
}

func testLostRows(r *rig) {
	for _, lost := range []string{"kind = 'leak'", "id = ''", "true"} {
		r.check(r.store.Exec(r.Context(), "ALTER TABLE incident_log DELETE WHERE "+lost+" SETTINGS mutations_sync = 1", nil))
		r.refresh()
		r.viewIsDerived("after losing " + lost)
		if got := r.rows("SELECT uniqExact(base) FROM incident_log"); got != "1" {
			r.Errorf("%s bases are kept", got)
		}
	}
	// The table still knows the token of a refresh whose part is lost.
	r.check(r.store.Insert(r.Context(), "incident_log", dataset+" after "+r.rows("SELECT max(generation) FROM incident_log"), []byte(`{"dataset":"`+dataset+`","id":"x"}`)))
	r.detect.High = 8
	r.refresh()
	r.viewIsDerived("after a lost refresh")
}

func testStoredSettings(r *rig) {
	plain := r.study()
	r.detect = detect.Config{
		Weights: map[string]int{"valley": 30}, High: 20,
		Watch:  detect.Watch{ASes: []detect.WatchedAS{{AS: firstSuspect + 1}}, Prefixes: []detect.WatchedPrefix{{Prefix: netip.MustParsePrefix("20.0.0.0/10")}}},
		Ignore: []detect.Ignore{{Kind: detect.Leak, Prefix: netip.MustParsePrefix("20.128.0.0/9"), Reason: "a lab's"}, {Suspect: firstSuspect, Until: dayOf(4)}},
	}
	must(r.study().ScoreView(r.Context()))
	r.check(plain.RefreshView(r.Context()))
	r.viewIsDerived("refreshed by a command without the settings")
	if got := r.rows("SELECT max(ignored), max(watched) FROM incidents"); got != "true\ttrue" {
		r.Errorf("any ignored, any watched: %s", got)
	}
}

func TestRoutesOf200000Prefixes(t *testing.T) {
	const n = 200_000
	r := generatedRig(t)
	in := detect.Incident{Kind: detect.Hijack, SuspectAS: rib.ASN(firstSuspect), Sources: []string{"east"}, Start: dayOf(0), PrefixCount: n}
	var lines strings.Builder
	for i := range n {
		in.Prefixes = append(in.Prefixes, netip.MustParsePrefix(fmt.Sprintf("2a00:1234:%x:%x::/64", 0x1000+i>>12, 0x1000+i&0xfff)))
		fmt.Fprintf(&lines, "BGP4MP|%d|A|192.0.2.1|100|%s|100 1299 %d|IGP\n", dayOf(0).Add(time.Hour).Unix(), in.Prefixes[i], firstSuspect)
	}
	r.commit("east", analyze.Check, writeFile(t, "flood.txt", lines.String()))
	reader := r.study().NewReader(t.Context())
	routes := reader.RoutesOf(&in)
	if missing := must(reader.MissingRoutes(t.Context(), routes)); missing != "" {
		t.Error(missing)
	}
	var exported bytes.Buffer
	r.check(query.WriteRoutes(t.Context(), r.store, routes, "csv", &exported))
	if got := bytes.Count(exported.Bytes(), []byte("/64,")); got != n {
		t.Errorf("the file has %d routes", got)
	}
}
