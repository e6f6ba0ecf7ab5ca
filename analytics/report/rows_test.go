package report_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/queries"
)

// AS66 takes a prefix at peer 30, while peer 40 still has the holder's route through AS66.
// Its later route to the prefix comes after the end.
const hijackByACarrier = `TABLE_DUMP2|2026-03-01 00:00:00|B|192.0.2.30|30|20.0.0.0/16|30 20 5000|IGP
TABLE_DUMP2|2026-03-01 00:00:00|B|192.0.2.40|40|20.0.0.0/16|40 66 20 5000|IGP
BGP4MP|2026-03-01 12:00:00|A|192.0.2.30|30|20.0.0.0/16|30 66|IGP
BGP4MP|2026-03-01 12:01:00|A|192.0.2.40|40|20.0.0.0/16|40 66 66 20 5000|IGP
BGP4MP|2026-03-01 12:10:00|A|192.0.2.30|30|20.0.0.0/16|30 20 5000|IGP
BGP4MP|2026-03-02 12:00:00|A|192.0.2.30|30|20.0.0.0/16|30 31 66|IGP
`

func testRows(t *testing.T, s *store.Store) {
	routes := filepath.Join(t.TempDir(), "routes.txt")
	check(t, os.WriteFile(routes, []byte(hijackByACarrier), 0o644))
	files := must(analyze.OpenFiles(t.Context(), []string{routes}))
	defer files.Close()
	must(analyze.NewAnalyzer(s, analyze.Options{Dataset: "carrier", Source: "rrc", Log: slog.New(slog.DiscardHandler)}).Analyze(t.Context(), files))

	type counts struct{ Prefixes, Peers int }
	sql := fmt.Sprintf("SELECT uniqExact(prefix) AS Prefixes, uniqExact(peer_ip) AS Peers FROM (%s)", queries.Get("reports/incident_rows"))
	for _, dataset := range []string{reporttest.Dataset, "carrier"} {
		incidents := must(report.New(s, report.Options{Dataset: dataset}).Summary(t.Context(), report.Filter{})).Incidents
		if len(incidents) < 2 {
			t.Errorf("%s has only %d incidents", dataset, len(incidents))
		}
		for _, in := range incidents {
			got := must(store.Select[counts](t.Context(), s, sql, store.Params{
				"dataset": dataset, "kind": in.Kind, "suspect": in.SuspectAS, "sources": in.Sources, "prefixes": slices.Collect(in.AllPrefixes()),
				"peers": []string{}, "from": in.Start, "to": *cmp.Or(in.End, in.UnseenSince, new(time.Now())),
			}))
			if want := (counts{in.PrefixCount, in.Peers}); got[0] != want {
				t.Errorf("%s, %s by AS%d: its rows have %+v, want %+v", dataset, in.Kind, in.SuspectAS, got[0], want)
			}
		}
	}

	r := report.New(s, report.Options{Dataset: "carrier"})
	first := must(r.Hijacks(t.Context(), report.Filter{To: minute(5)})).Incidents[0]
	var details []struct {
		Paths []struct {
			Hops []int `json:"as_path"`
		}
	}
	check(t, json.Unmarshal([]byte(written(t, must(r.Incident(t.Context(), first.ID)), report.JSON)), &details))
	if got := fmt.Sprint(details[0].Paths); got != "[{[30 66]}]" {
		t.Errorf("the report has the paths %s, want only 30 66", got)
	}
}
