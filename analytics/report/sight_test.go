package report_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// leakOf300 is the routes of 300 networks, which AS200 leaks at 12:00, and one more route at 13:00.
// Release 1.0.0 made testdata/observation-1.0.0 of them.
func leakOf300() string {
	var text strings.Builder
	line := func(at time.Time, prefix, path string) {
		fmt.Fprintf(&text, "BGP4MP|%d|A|192.0.2.30|30|%s|%s|IGP|192.0.2.30|0|0||NAG||\n", at.Unix(), prefix, path)
	}
	for i := range 300 {
		line(minute(0), fmt.Sprintf("20.%d.%d.0/24", i/256, i%256), fmt.Sprint("30 200 20 ", 5000+i))
	}
	line(minute(60), "10.0.0.0/16", "30 300")
	return text.String()
}

func analyzeLeak(t *testing.T, s *store.Store, dataset string, settings engine.Settings) {
	t.Helper()
	dir := t.TempDir()
	routes, relationships := filepath.Join(dir, "routes.txt"), filepath.Join(dir, "20260301.as-rel.txt")
	check(t, os.WriteFile(routes, []byte(leakOf300()), 0o644))
	check(t, os.WriteFile(relationships, []byte("30|200|-1\n20|200|-1\n"), 0o644))
	data := must(contextdata.Files{Paths: map[*contextdata.Kind][]string{contextdata.Relationships.Kind: {relationships}}}.Open())
	files := must(analyze.OpenFiles(t.Context(), []string{routes}))
	defer files.Close()
	options := analyze.Options{Dataset: dataset, Source: "rrc", Settings: settings, Log: slog.New(slog.DiscardHandler), Data: data}
	must(analyze.NewAnalyzer(s, options).Analyze(t.Context(), files))
}

// storeLive commits an observation as a daemon does, and leaves the run open.
func storeLive(t *testing.T, s *store.Store, dataset string, o detect.Observation) *store.Run {
	t.Helper()
	run := must(s.BeginRun(t.Context(), store.RunInfo{Dataset: dataset, Live: true}))
	check(t, run.Commit(t.Context(), store.Commit{Observations: []detect.Observation{o}}))
	return run
}

func TestSightAndVictims(t *testing.T) {
	s := storetest.Open(t)
	leaks := func(dataset string, f report.Filter) *report.Report {
		return must(report.New(s, report.Options{Dataset: dataset}).Leaks(t.Context(), f))
	}
	says := func(t *testing.T, r *report.Report, format report.Format, want string) {
		t.Helper()
		if got := strings.Join(strings.Fields(written(t, r, format)), " "); !strings.Contains(got, want) {
			t.Errorf("the %s lacks %q:\n%s", format, want, got)
		}
	}
	var old detect.Observation
	check(t, old.UnmarshalBinary(must(os.ReadFile("testdata/observation-1.0.0"))))
	const lastVictim, bystander = 5299, 300

	analyzeLeak(t, s, "files", engine.Settings{})
	t.Run("the end of the files", func(t *testing.T) {
		r := leaks("files", report.Filter{From: minute(30)})
		says(t, r, report.Table, "not seen since 13:00:00")
		says(t, r, report.Markdown, "has not been seen since 13:00:00 UTC, when the data of rrc ran out")
		says(t, r, report.JSON, `"end":null,"ended_because":null,"unseen_since":"2026-03-01T13:00:00Z"`)
		says(t, r, report.CSV, ",300,2026-03-01 13:00:00,the data of rrc ran out")

		r = leaks("files", report.Filter{From: minute(61)})
		says(t, r, report.Table, "no data for this time, so nothing could be found. Its data ends at 2026-03-01 13:00:00 UTC")
		if len(r.Incidents) > 0 || strings.Contains(written(t, r, report.Table), "No suspected") {
			t.Errorf("after the data:\n%s", written(t, r, report.Table))
		}
		says(t, leaks("files", report.Filter{To: minute(-1)}), report.Table, "no data for this time")
		says(t, leaks("files", report.Filter{From: minute(10), To: minute(20), AS: []rib.ASN{bystander}}), report.Table, "No suspected leaks.")
	})
	t.Run("the victim asked for comes first", func(t *testing.T) {
		says(t, leaks("files", only(lastVictim)), report.JSON, `"victim_as":[5299,5000,`)
		says(t, leaks("files", report.Filter{Prefixes: []netip.Prefix{netip.MustParsePrefix("20.1.43.0/25")}}), report.JSON, `"prefixes":["20.1.43.0/24",`)
	})
	t.Run("a quiet daemon and a stopped one", func(t *testing.T) {
		run := storeLive(t, s, "live", old)
		says(t, leaks("live", report.Filter{From: time.Now()}), report.Table, "ongoing")
		check(t, run.Close(t.Context()))
		says(t, leaks("live", report.Filter{}), report.Markdown, "when the daemon that monitored rrc stopped")
		says(t, leaks("live", report.Filter{From: time.Now().Add(time.Minute)}), report.Table, "no data for this time")
	})
	t.Run("files that were not searched", func(t *testing.T) {
		analyzeLeak(t, s, "verdicts", engine.Settings{NoDetect: true})
		says(t, leaks("verdicts", report.Filter{}), report.Table, "No incident was looked for in 1 file")
		if searched := leaks("files", report.Filter{}); len(searched.Warnings) > 0 {
			t.Errorf("got %q", searched.Warnings)
		}
	})
	t.Run("release 1.0.0 without its routes", func(t *testing.T) {
		r := leaks("live", only(lastVictim))
		says(t, r, report.Table, "The answer is partial")
		says(t, r, report.JSON, `"lists_partial":true`)
	})
	t.Run("release 1.0.0 with its routes", func(t *testing.T) {
		analyzeLeak(t, s, "old", engine.Settings{NoDetect: true})
		check(t, storeLive(t, s, "old", old).Close(t.Context()))
		if all := leaks("old", only(lastVictim)).Incidents; len(all) != 1 || all[0].VictimCount != 300 || all[0].ListsPartial {
			t.Errorf("got %+v", all)
		}
		says(t, leaks("old", only(bystander)), report.Table, "No suspected leaks.")
	})
}
