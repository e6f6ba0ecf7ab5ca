package report_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/rib"
)

// AS200 has the providers 20 and 30, and AS100 is a customer of 10 and 20.
const studyLinks = "# inferred clique: 1 2\n1|2|0\n1|10|-1\n1|20|-1\n2|30|-1\n20|200|-1\n30|200|-1\n10|100|-1\n20|100|-1\n2|40|-1\n"

func analyzeForStudy(t *testing.T, s *store.Store, dataset, source string, routes []byte) {
	t.Helper()
	links, input := filepath.Join(t.TempDir(), "20260301.as-rel.txt"), filepath.Join(t.TempDir(), "routes")
	check(t, os.WriteFile(links, []byte(studyLinks), 0o644))
	check(t, os.WriteFile(input, routes, 0o644))
	data := must(contextdata.Files{Paths: map[*contextdata.Kind][]string{contextdata.Relationships.Kind: {links}}}.Open())
	files := must(analyze.OpenFiles(t.Context(), []string{input}))
	defer files.Close()
	must(analyze.NewAnalyzer(s, analyze.Options{Dataset: dataset, Source: source, Data: data, Log: slog.New(slog.DiscardHandler)}).Analyze(t.Context(), files))
}

// studied sums up each leak of a data set, if AS20 adopts.
func studied(t *testing.T, s *store.Store, dataset string, verifiers ...rib.ASN) string {
	t.Helper()
	r := must(report.New(s, report.Options{Dataset: dataset}).ASPAStudy(t.Context(), report.Filter{}, report.ASGroup{AS: []rib.ASN{20}}, report.ASGroup{AS: verifiers}))
	var studies []struct {
		Leaks []struct {
			Outcome    string
			Stopped    int `json:"paths_stopped"`
			Paths      int
			Incomplete bool
		}
	}
	check(t, json.Unmarshal([]byte(written(t, r, report.JSON)), &studies))
	var leaks []string
	for _, leak := range studies[0].Leaks {
		leaks = append(leaks, fmt.Sprint(leak))
	}
	return strings.Join(slices.Sorted(slices.Values(leaks)), " ")
}

func TestASPAStudy(t *testing.T) {
	s := storetest.Open(t)
	t.Run("every path of each leak", func(t *testing.T) { testStudyPaths(t, s) })
	t.Run("a router's own sessions", func(t *testing.T) { testStudyOfRouter(t, s) })
}

func testStudyPaths(t *testing.T, s *store.Store) {
	var routes bytes.Buffer
	announce := func(when, prefix, path string) {
		peer, _, _ := strings.Cut(path, " ")
		fmt.Fprintf(&routes, "BGP4MP|2026-03-%s|A|192.0.2.%s|%[2]s|%s|%s|IGP\n", when, peer, prefix, path)
	}
	// The first leak has more prefixes than one query takes, and its last prefix has a path of its own.
	for i := range 2600 {
		announce("01 12:00:00", fmt.Sprintf("20.%d.%d.0/24", i/256, i%256), "2 30 200 20 100")
	}
	announce("01 12:00:01", "99.0.0.0/24", "40 2 30 200 200 20 100")
	announce("01 12:00:02", "99.0.0.0/24", "1 2 30 200 20 100 {7,8}")
	for i := range 2600 {
		announce("01 12:10:00", fmt.Sprintf("20.%d.%d.0/24", i/256, i%256), "2 1 20 100")
	}
	announce("01 12:10:01", "99.0.0.0/24", "40 2 1 20 100")
	announce("01 12:10:01", "99.0.0.0/24", "1 20 100")
	// Days later it leaks one of them again, on another path.
	announce("05 12:00:00", "20.0.0.0/24", "30 200 20 1 10 100")
	announce("05 12:10:00", "20.0.0.0/24", "30 2 1 10 100")
	analyzeForStudy(t, s, "collector", "rrc", routes.Bytes())

	if got, want := studied(t, s, "collector"), "{stopped 1 1 false} {stopped 2 2 false}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, want := studied(t, s, "collector", 2), "{not_stopped 0 1 false} {stopped 2 2 false}"; got != want {
		t.Errorf("if AS2 verifies: got %s, want %s", got, want)
	}
	const removeRoutes = "ALTER TABLE routes DELETE WHERE prefix != '99.0.0.0/24' SETTINGS mutations_sync = 1"
	check(t, s.Query(t.Context(), removeRoutes, nil, "TSV", new(bytes.Buffer), store.Writable()))
	if got, want := studied(t, s, "collector"), "{not_tried 0 0 true} {stopped 1 1 true}"; got != want {
		t.Errorf("with few routes left: got %s, want %s", got, want)
	}
}

// In each case AS200 passes to AS30 what it has from AS20, and AS30 is not on the stored path.
func testStudyOfRouter(t *testing.T, s *store.Store) {
	for dataset, c := range map[string]struct {
		local, peer rib.ASN
		view        rib.View
		path        []rib.ASN
	}{
		"received":        {30, 200, rib.PostPolicy, []rib.ASN{200, 20, 100}},
		"sent":            {200, 30, rib.OutPostPolicy, []rib.ASN{200, 20, 100}},
		"sent_without_as": {200, 30, rib.OutPostPolicy, []rib.ASN{20, 100}},
	} {
		var recording bytes.Buffer
		w, address := bmpgen.NewWriter(&recording), netip.MustParseAddr("192.0.2.2")
		u := rib.Update{Kind: rib.PeerUp, Time: minute(0), Peer: rib.Peer{Addr: address, AS: c.peer, View: c.view}, Session: rib.Session{LocalAS: c.local, Router: true}}
		check(t, w.Initiation("r1", "test"))
		check(t, w.Write(&u))
		u.Kind, u.Announced = rib.Routes, []rib.NLRI{{Prefix: netip.MustParsePrefix("20.0.0.0/24")}}
		u.Attrs = rib.Attrs{Path: rib.Path{ASNs: c.path}, NextHop: address}
		check(t, w.Write(&u))
		analyzeForStudy(t, s, dataset, "r1", recording.Bytes())

		if got, want := studied(t, s, dataset, 30)+studied(t, s, dataset, 200), "{stopped 1 1 false}{not_stopped 0 1 false}"; got != want {
			t.Errorf("%s, if AS30 verifies and if AS200 does: got %s, want %s", dataset, got, want)
		}
	}
}
