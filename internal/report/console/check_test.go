package console

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// testLinksToCheck follows the link of every route on the pages of some prefixes: one prefix for each
// kind of route that is held at a moment. It returns all the links.
func testLinksToCheck(t *testing.T, c *Console, s *store.Store, at time.Time) string {
	kinds := map[string]bool{}
	var prefixes []netip.Prefix
	err := timetravel.Routes(t.Context(), s, timetravel.Query{Dataset: reporttest.Dataset, At: at}, func(r *timetravel.Route) error {
		kind := fmt.Sprint(r.View, r.ASPA, r.SPL, r.OTC, r.LeakerAS != 0, r.OriginAS == 0)
		if !kinds[kind] && !slices.Contains(prefixes, r.Prefix) {
			prefixes = append(prefixes, r.Prefix)
		}
		kinds[kind] = true
		return nil
	})
	if err != nil || len(prefixes) == 0 {
		t.Fatal("no routes: ", err)
	}
	var all strings.Builder
	for _, prefix := range prefixes {
		path := "/prefix/" + prefix.String()
		if !at.IsZero() {
			path += "?at=" + at.Format(time.RFC3339)
		}
		for _, r := range getJSON[prefixAnswer](t, c, path).Routes.Items {
			e := getJSON[explain.Fields](t, c, strings.TrimPrefix(r.Check, apiRoot))
			got, want := fmt.Sprintln(e.ROV, e.ASPA, e.SPL, e.OTC, e.LeakerAS), fmt.Sprintln(r.ROV, r.ASPA, r.SPL, r.OTC, r.Leaker)
			if got != want {
				t.Errorf("%s\nsays %sand the store has %s", r.Check, got, want)
			}
			all.WriteString(r.Check + "\n")
		}
	}
	t.Logf("%d routes to %d prefixes", strings.Count(all.String(), "\n"), len(prefixes))
	return all.String()
}

func TestCheckAgreesWithTheVerdictsOnRoutersRoutes(t *testing.T) {
	var recordings []string
	for _, name := range []string{"frr-10.8-unicast-r1", "frr-10.8-unicast-r2", "huawei-ne8000-adj-rib-out", "juniper-mx204-all-ribs"} {
		recordings = append(recordings, testenv.Data(t, "bmp/"+name+".bmp"))
	}
	export := filepath.Join(t.TempDir(), "rpki.json")
	errExport := os.WriteFile(export, []byte(`{"roas": [{"prefix": "0.0.0.0/0", "maxLength": 24, "asn": 65001}],
		"aspas": [{"customer_asid": 65001, "providers": [65002]}, {"customer_asid": 65002, "providers": [65003]}]}`), 0o600)
	data, errData := contextdata.Files{Paths: map[*contextdata.Kind][]string{contextdata.RPKI.Kind: {export}}}.Open()
	files, errFiles := analyze.OpenFiles(t.Context(), recordings)
	if err := cmp.Or(errExport, errData, errFiles); err != nil {
		t.Fatal(err)
	}
	defer files.Close()
	// The console is not given these settings, so it must find them in the store.
	var settings engine.Settings
	settings.Verify.Neighbors = []verify.NeighborConfig{{Selector: verify.Selector{AS: 65003}, Role: rib.Customer}}
	settings.Verify.ROVOrigin = verify.FromAggregator
	s := storetest.Open(t)
	analyzer := analyze.NewAnalyzer(s, analyze.Options{Dataset: reporttest.Dataset, Log: slog.New(slog.DiscardHandler), Data: data, Settings: settings})
	if _, err := analyzer.Analyze(t.Context(), files); err != nil {
		t.Fatal(err)
	}
	links := testLinksToCheck(t, newConsole(t, s, Options{}), s, time.Time{})
	for _, part := range []string{"role=", "view=out_", "view=loc_rib", "local_as=", "path=&"} {
		if !strings.Contains(links, part) {
			t.Errorf("no link has %s", part)
		}
	}
}

func TestALinkToCheckKeepsSetsAndTheSession(t *testing.T) {
	path, errPath := rib.ParsePath("(65001) 64500 {64497,64498}")
	want := explain.Route{
		Prefix: netip.MustParsePrefix("192.0.2.0/24"), Attrs: rib.Attrs{Path: path, OTC: 64500, Present: rib.HasOTC},
		Role: rib.RouteServerClient, NeighborGiven: true, LocalAS: 64496, View: rib.OutPostPolicy, Distinguisher: 2<<48 | 7<<16 | 1,
		Source: "edge & core", NeighborAddr: netip.MustParseAddr("fe80::1%2"), Time: time.Unix(1e9, 0).UTC(),
	}
	link, errLink := url.Parse(page.CheckPath(want))
	if err := cmp.Or(errPath, errLink); err != nil {
		t.Fatal(err)
	}
	p := &params{Values: link.Query()}
	if got := p.route(); p.err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s is read as %+v, %v", link, got, p.err)
	}
}
