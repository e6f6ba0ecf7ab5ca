package report_test

import (
	"encoding/csv"
	"encoding/json"
	"flag"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// ASes of the sample.
const video, mill, rogue, bank, delta = 64504, 64505, 64507, 64508, 64499

func minute(n int) time.Time { return time.Date(2026, 3, 1, 12, n, 0, 0, time.UTC) }

func only(as rib.ASN) report.Filter { return report.Filter{AS: []rib.ASN{as}} }

func prefixes(text string) []netip.Prefix { return []netip.Prefix{netip.MustParsePrefix(text)} }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func written(t *testing.T, r *report.Report, format report.Format) string {
	t.Helper()
	var b strings.Builder
	if err := r.Write(&b, format); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// stylesheet matches what would make every change of style a change of a golden file.
var stylesheet = regexp.MustCompile(`(?s)<style>.*</style>|sha256-[^']*`)

func golden(t *testing.T, name, got string) {
	t.Helper()
	path, got := filepath.Join("testdata", name), stylesheet.ReplaceAllString(got, "")
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if want := string(must(os.ReadFile(path))); got != want {
		t.Errorf("%s differs; if this is right, run the test with -update:\n%s", path, got)
	}
}

func TestReports(t *testing.T) {
	s := reporttest.Sample(t, "collector", nil)
	for name, test := range map[string]func(*testing.T, *store.Store){
		"golden files": testGoldenFiles, "JSON contract": testContract, "filters": testFilters,
		"rows of incidents": testRows, "digest": testDigest, "scrubbing provider": testScrubbingProvider, "empty data set": testEmpty,
	} {
		t.Run(name, func(t *testing.T) { test(t, s) })
	}
}

func reporter(s *store.Store) *report.Reporter {
	return report.New(s, report.Options{Dataset: reporttest.Dataset})
}

func testGoldenFiles(t *testing.T, s *store.Store) {
	r, ctx, all := reporter(s), t.Context(), report.Filter{}
	leaks, hijacks := must(r.Leaks(ctx, all)), must(r.Hijacks(ctx, all))
	for files, made := range map[string]*report.Report{
		"summary txt csv json":         must(r.Summary(ctx, all)),
		"leaks txt csv json md":        leaks,
		"hijacks txt csv jsonl":        hijacks,
		"leak txt html":                must(r.Incident(ctx, leaks.Incidents[0].ID)),
		"hijack md":                    must(r.Incident(ctx, strings.ToUpper(hijacks.Incidents[0].ID))),
		"roas txt":                     must(r.ROAs(ctx, all, false)),
		"roas-as csv json":             must(r.ROAs(ctx, only(bank), false)),
		"roas-totals csv":              must(r.ROAs(ctx, all, true)),
		"aspas txt csv json":           must(r.ASPAs(ctx, only(mill), []rib.ASN{delta})),
		"network txt csv json md html": must(r.Network(ctx, report.Filter{AS: []rib.ASN{video, mill}, Prefixes: prefixes("198.19.0.0/21"), To: minute(80)}, "")),
		"spl txt csv":                  must(r.SPLs(ctx, only(video), prefixes("198.19.0.0/22"))),
	} {
		name, extensions, _ := strings.Cut(files, " ")
		for extension := range strings.FieldsSeq(extensions) {
			var format report.Format
			if err := format.UnmarshalText([]byte(extension)); err != nil {
				t.Fatal(err)
			}
			golden(t, name+format.Extension(), written(t, made, format))
		}
	}
}

func testContract(t *testing.T, s *store.Store) {
	var incidents []map[string]json.RawMessage
	if err := json.Unmarshal([]byte(written(t, must(reporter(s).Hijacks(t.Context(), only(rogue))), report.JSON)), &incidents); err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]string{
		"kind": `"hijack"`, "class": `"subprefix"`, "severity": `"high"`, "suspect_as": "64507", "victim_as": "[64504]",
		"from_as": "null", "to_as": "null", "start": `"2026-03-01T13:10:08Z"`, "end": `"2026-03-01T13:35:24Z"`,
		"prefixes": `["198.19.1.0/24"]`, "prefix_count": "1", "peers": "11", "aspa_what_if": "",
	} {
		if got := string(incidents[0][key]); got != want {
			t.Errorf("%s is %s, want %s", key, got, want)
		}
	}
}

func testFilters(t *testing.T, s *store.Store) {
	ignoring := report.New(s, report.Options{Dataset: reporttest.Dataset, Detect: detect.Config{Ignore: []detect.Ignore{{Suspect: rogue}}}})
	for name, c := range map[string]struct {
		reporter *report.Reporter
		filter   report.Filter
		found    bool
	}{
		"its victim":            {reporter(s), only(video), true},
		"a bystander":           {reporter(s), only(bank), false},
		"a covering prefix":     {reporter(s), report.Filter{Prefixes: prefixes("198.19.0.0/16")}, true},
		"an address within":     {reporter(s), report.Filter{Prefixes: prefixes("198.19.1.7/32")}, true},
		"the next prefix":       {reporter(s), report.Filter{Prefixes: prefixes("198.19.2.0/24")}, false},
		"a moment within":       {reporter(s), report.Filter{From: minute(80), To: minute(81)}, true},
		"up to its first route": {reporter(s), report.Filter{To: minute(70).Add(8 * time.Second)}, false},
		"after its end":         {reporter(s), report.Filter{From: minute(96)}, false},
		"ignored":               {ignoring, report.Filter{}, false},
		"ignored but asked for": {ignoring, report.Filter{Ignored: true}, true},
	} {
		incidents := must(c.reporter.Hijacks(t.Context(), c.filter)).Incidents
		if found := slices.ContainsFunc(incidents, func(in detect.Incident) bool { return in.SuspectAS == rogue }); found != c.found {
			t.Errorf("%s: found the hijack: %v, want %v", name, found, c.found)
		}
	}
}

func testDigest(t *testing.T, s *store.Store) {
	for _, c := range []struct {
		from, to      int
		subject, body string
	}{
		{0, 10, "No new leaks or hijacks", "nothing new was found in 671 route events"},
		{10, 30, "1 new leak (1 high)", "Route leak** by AS64505 (Example Mill)"},
		{30, 60, "No new leaks or hijacks, 1 ended", "## Ended"},
		{600, 660, "No routes were seen; no data from collector", "could not have been noticed"},
	} {
		f := report.Filter{From: minute(c.from), To: minute(c.to), MinSeverity: detect.High}
		d := must(reporter(s).Digest(t.Context(), f, report.Markdown))
		if d.Subject != c.subject || !strings.Contains(string(d.Body), c.body) {
			t.Errorf("minutes %d to %d: got %q, want %q and %q in\n%s", c.from, c.to, d.Subject, c.subject, c.body, d.Body)
		}
	}
	live := report.New(s, report.Options{Dataset: reporttest.Dataset, Holding: "12 routes of 1 router"})
	d := must(live.Digest(t.Context(), report.Filter{From: minute(600)}, report.Table))
	if d.Subject != "No new leaks or hijacks" || !strings.Contains(string(d.Body), "All quiet: no route changed. Watched: 12 routes of 1 router.") {
		t.Errorf("stable tables give %q:\n%s", d.Subject, d.Body)
	}
}

// The scrubbing provider has one ROA in the audited space and one elsewhere.
func testScrubbingProvider(t *testing.T, s *store.Store) {
	const scrubber = 65550
	snapshot := rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{
		{Prefix: netip.MustParsePrefix("198.19.0.0/22"), MaxLength: 24, AS: video},
		{Prefix: netip.MustParsePrefix("198.19.2.0/23"), MaxLength: 24, AS: scrubber},
		{Prefix: netip.MustParsePrefix("203.0.113.0/24"), MaxLength: 24, AS: scrubber},
	}})
	r := report.New(s, report.Options{
		Dataset: reporttest.Dataset, Detect: detect.Config{Watch: detect.Watch{Scrubbers: []rib.ASN{scrubber}}},
		RPKI: func(time.Time) (*rpki.Snapshot, time.Time, error) { return snapshot, time.Time{}, nil },
	})
	want := `prefix,max_length,as,status,open_prefix,minimal_prefixes
198.19.0.0/22,24,64504,loose,198.19.0.0/24,198.19.0.0/22
198.19.2.0/23,24,65550,standby,198.19.2.0/24,
`
	if got := written(t, must(r.ROAs(t.Context(), only(video), false)), report.CSV); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	hijacker := written(t, must(r.ROAs(t.Context(), only(rogue), false)), report.Table)
	if !regexp.MustCompile(`198.19.1.0/24 .* Publish no ROA: part of a suspected hijack`).MatchString(hijacker) {
		t.Errorf("the hijacked prefix is not kept out of the advice:\n%s", hijacker)
	}
}

func testEmpty(t *testing.T, s *store.Store) {
	r := report.New(s, report.Options{Dataset: "nothing"})
	leaks := must(r.Leaks(t.Context(), report.Filter{}))
	if got := written(t, leaks, report.JSON) + written(t, leaks, report.JSONL); got != "[]\n" {
		t.Errorf("JSON and JSONL are %q, want [] and nothing", got)
	}
	if rows := must(csv.NewReader(strings.NewReader(written(t, leaks, report.CSV))).ReadAll()); len(rows) != 1 {
		t.Errorf("CSV has %d rows, want only the header", len(rows))
	}
	if _, err := r.ROAs(t.Context(), report.Filter{}, false); err == nil || !strings.Contains(err.Error(), "--rpki") {
		t.Errorf("an audit without ROAs gave %v", err)
	}
}
