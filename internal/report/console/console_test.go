package console

import (
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/internal/serve/schedule"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Names that a router and a registry might hand us.
const routerName, asName = `<i id="live">edge</i>`, `<b id=live>&amp;`

// daemon is a fake of what only a running daemon knows.
type daemon struct{}

func (daemon) Health() Health {
	return Health{Problems: []problem.Problem{{Kind: "rpki.old", Name: "127.0.0.1:323", Text: "its data is a day old"}}}
}

func (daemon) Sources() []source.Status {
	peer := source.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64507, Role: rib.Customer, State: source.Up, Routes: 12}
	return []source.Status{{Name: routerName, Connected: true, Peers: []source.Peer{peer}}, {Name: "core"}}
}

func (daemon) RPKI() []rpkifeed.Status {
	return []rpkifeed.Status{{Name: "127.0.0.1:323", Problems: []rpkifeed.Problem{{Kind: rpkifeed.Old, Text: "its data is a day old"}}}}
}

func (daemon) Snapshot() *rpki.Snapshot { return nil }

func (daemon) Schedules() []schedule.Status {
	return []schedule.Status{{Name: "daily", Window: schedule.Window{From: time.Date(2026, 3, 1, 7, 0, 0, 0, time.UTC), To: time.Date(2026, 3, 2, 7, 0, 0, 0, time.UTC)}}}
}

func (daemon) Reports() ([]PastReport, error) {
	return []PastReport{{Name: "daily.html", Schedule: "daily", Subject: "No new hijacks"}}, nil
}

func (daemon) OpenReport(name string) (io.ReadCloser, error) {
	if name != "daily.html" {
		return nil, fs.ErrNotExist
	}
	return io.NopCloser(strings.NewReader("<p>quiet")), nil
}

func newConsole(t *testing.T, s *store.Store, o Options) *Console {
	t.Helper()
	o.Store, o.Dataset = s, reporttest.Dataset
	o.Log = slog.New(slog.NewTextHandler(t.Output(), nil))
	c, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func get(c *Console, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	c.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil))
	return w
}

func getJSON[T any](t *testing.T, c *Console, path string) (v T) {
	t.Helper()
	w := get(c, apiRoot+path)
	if err := json.Unmarshal(w.Body.Bytes(), &v); err != nil || w.Code != http.StatusOK {
		t.Fatalf("%s: status %d, %v: %s", path, w.Code, err, w.Body)
	}
	return v
}

func TestConsole(t *testing.T) {
	s := reporttest.Sample(t, routerName, asrel.NewNames(time.Time{}, map[rib.ASN]string{64507: asName}))
	c := newConsole(t, s, Options{Live: daemon{}})
	for name, test := range map[string]func(*testing.T, *Console){
		"answers": testAnswers, "search": testSearch, "paging": testPaging, "paging an AS": testPagingAnAS, "routes at a moment": testRoutesAtAMoment,
		"paths of an AS": testEachASHasItsOwnPaths,
		"OpenAPI":        testOpenAPI, "browser": testBrowser,
		"plan": testPlan, "downloads": testDownloads, "what-if": testWhatIf, "mistakes": testMistakes, "posting": testPosting,
		"what-ifs at once": testWhatIfsLeaveRoom, "form": testForm,
	} {
		t.Run(name, func(t *testing.T) { test(t, c) })
	}
	t.Run("my network", func(t *testing.T) { testMyNetwork(t, s) })
	t.Run("a new route", func(t *testing.T) { testANewRouteHoldsAStepBack(t, c) })
}

func testAnswers(t *testing.T, c *Console) {
	for path, want := range map[string]string{
		"/":                          "200 Nothing in this range; the data covers 2026-03-01 12:00:00 to",
		"/?from=&to=":                "200 Its data is a day old",
		"/peers?from=24h":            "200 Nothing in this range; the data covers 2026-03-01 12:00:00 to",
		"/incidents?kind=leak":       "200 Route leak, type 1",
		"/incidents?as=1&prefix=":    "200 No incident matches",
		"/incidents?sort=size":       "400 is not one of score",
		"/incidents?limit=1001":      "400 from 1 to 1000",
		"/incidents?from=whenever":   "400 value=\"whenever\"",
		"/incidents/000000000000":    "404 No such incident",
		"/prefix/2001:db8:100::/40":  "200 Example Video",
		"/prefix/198.19.0.0/16":      "200 198.19.32.0/24",
		"/prefix/198.19.0.0/33":      "400 is not a prefix",
		"/as/64508":                  "200 Publish instead",
		"/as/4200000000":             "200 It was not seen to originate anything",
		"/as/x":                      "400 is not an AS number",
		"/network":                   "200 leakscope watch AS64496",
		"/network?as=64504":          "200 all 2 prefixes were visible",
		"/network?as=64504&limit=1":  "200 1 to 1 of 2",
		"/network?group=web":         "400 the watch list has no groups",
		"/check":                     "200 Check a route",
		"/check?path=64499+64504":    "200 Give a prefix to check the origin",
		"/search?q=youtube":          "400 is not a prefix",
		"/reports":                   "200 No new hijacks",
		"/reports/daily.html":        "200 <p>quiet",
		"/reports/weekly.html":       "404 No such report",
		"/api/v1/reports/daily.html": `200 "subject":"No new hijacks","body":"\u003cp\u003equiet"`,
		"/api/v1/reports/..%2Fx":     `404 {"error":`,
		"/nowhere":                   "404 nothing at this address",
		"/api/v1/nowhere":            `404 {"error":`,
		"/api/v1/incidents?offset=x": `400 {"error":"the parameter offset`,
		"/api/v1/incidents?as=1":     `200 {"items":[],"total":0`,
	} {
		status, text, _ := strings.Cut(want, " ")
		if w := get(c, path); fmt.Sprint(w.Code) != status || !strings.Contains(w.Body.String(), text) {
			t.Errorf("%s: status %d, want %s in\n%s", path, w.Code, want, w.Body)
		}
	}
}

func testSearch(t *testing.T, c *Console) {
	for q, want := range map[string]string{
		"198.19.1.77":               "/prefix/198.19.1.0/24",
		"198.19.2.1":                "/prefix/198.19.0.0/22",
		"2001:DB8:100::1":           "/prefix/2001:db8:100::/40",
		"192.0.2.1":                 "/prefix/192.0.2.1/32",
		"+198.19.1.9/24+":           "/prefix/198.19.1.0/24",
		"as+64507":                  "/as/64507",
		"64507":                     "/as/64507",
		"AS64503,AS64507":           "/check?path=64503+64507",
		"198.19.1.0/24+64503+64507": "/check?path=64503+64507&prefix=198.19.1.0%2F24",
		"0123456789ab":              "/incidents/0123456789ab",
	} {
		if got := get(c, "/search?q="+q).Header().Get("Location"); got != want {
			t.Errorf("%s leads to %q, want %s", q, got, want)
		}
	}
}

func testPaging(t *testing.T, c *Console) {
	all := getJSON[paged[study.Entry]](t, c, "/incidents?sort=start")
	next := apiRoot + "/incidents?sort=start&limit=1"
	for i, want := range all.Items {
		one := getJSON[paged[study.Entry]](t, c, strings.TrimPrefix(next, apiRoot))
		if len(one.Items) != 1 || one.Items[0].ID != want.ID || one.Total != len(all.Items) || i > 0 && want.Start.After(all.Items[i-1].Start) {
			t.Fatalf("page %d is %+v, want only %s, newest first", i, one, want.ID)
		}
		next = one.Next
	}
	if len(all.Items) < 2 || next != "" {
		t.Errorf("after %d pages comes %q", len(all.Items), next)
	}
}

func testPagingAnAS(t *testing.T, c *Console) {
	all := getJSON[networkAnswer](t, c, "/as/64504").SPL.Prefixes
	first := getJSON[networkAnswer](t, c, "/as/64504?limit=1").SPL.Prefixes
	second := getJSON[networkAnswer](t, c, strings.TrimPrefix(first.Next, apiRoot)).SPL.Prefixes
	if got := append(first.Items, second.Items...); first.Total != len(all.Items) || !slices.Equal(got, all.Items[:2]) {
		t.Errorf("two pages of %d hold %v; want the first two of %v", first.Total, got, all.Items)
	}
}

func testEachASHasItsOwnPaths(t *testing.T, c *Console) {
	paths := func(as string) int { return getJSON[networkAnswer](t, c, "/as/"+as).ASPA.Paths }
	if first, unseen, again := paths("64504"), paths("4200000000"), paths("64504"); first == 0 || unseen != 0 || again != first {
		t.Errorf("an AS has %d paths and then %d, and one that was never seen has %d", first, again, unseen)
	}
}

func testRoutesAtAMoment(t *testing.T, c *Console) {
	for at, want := range map[string]int{"13:10:07": 0, "13:10:08": 1, "13:20:00": 11, "13:40:00": 0} {
		p := getJSON[struct{ Routes paged[study.Route] }](t, c, "/prefix/198.19.1.0/24?at=2026-03-01T"+at)
		if p.Routes.Total != want {
			t.Errorf("at %s, %d peers hold the hijacked prefix, want %d", at, p.Routes.Total, want)
		}
	}
}

// schema is the part of OpenAPI's that the API uses.
type schema struct {
	Type                 string
	Nullable             bool
	Items                *schema
	Properties           map[string]*schema
	AdditionalProperties *schema
}

func (s *schema) check(t *testing.T, place string, value any) {
	t.Helper()
	if s == nil {
		t.Errorf("%s is not described", place)
		return
	}
	var got string
	switch v := value.(type) {
	case nil:
		got = map[bool]string{true: s.Type}[s.Nullable]
	case bool:
		got = "boolean"
	case float64:
		got = "integer"
	case string:
		got = "string"
	case []any:
		got = "array"
		for _, item := range v {
			s.Items.check(t, place+"[]", item)
		}
	case object:
		got = "object"
		for key, item := range v {
			if s.AdditionalProperties != nil {
				s.AdditionalProperties.check(t, place+"."+key, item)
			} else {
				s.Properties[key].check(t, place+"."+key, item)
			}
		}
	}
	if got != s.Type {
		t.Errorf("%s is %v, and is described as %s", place, value, s.Type)
	}
}

// openAPIDocument is the part of the API's description that the tests read.
type openAPIDocument struct {
	Paths map[string]struct{ Get operation }
}

type operation struct {
	Parameters []struct{ Name, Description string }
	Responses  map[string]struct {
		Content map[string]struct{ Schema *schema }
	}
}

func testOpenAPI(t *testing.T, c *Console) {
	api := getJSON[openAPIDocument](t, c, "/openapi.json")
	leak := getJSON[paged[study.Entry]](t, c, "/incidents?kind=leak").Items[0]
	fill := strings.NewReplacer("{id}", leak.ID, "{address}", "198.19.0.0", "{length}", "22", "{number}", "64505", "{name}", "daily.html")
	for _, r := range c.routes() {
		described := api.Paths[r.api].Get
		for _, p := range described.Parameters {
			if p.Description == "" {
				t.Errorf("%s: the parameter %s has no description", r.api, p.Name)
			}
		}
		var query string
		if strings.Contains(r.params, proposeParam) {
			query = "&propose=" + url.QueryEscape(harmful)
		}
		if _, isFile := r.answer.(download); r.answer != nil && !isFile {
			answer := getJSON[object](t, c, fill.Replace(r.api)+"?from=2026-03-01&to=2026-03-01T13:20&prefix=198.19.0.0/22&path=64501+64505+64499+64504"+query)
			described.Responses["200"].Content["application/json"].Schema.check(t, r.api, answer)
		}
	}
}

func TestAnEmptyStoreSaysWhatToDoAndNoticesData(t *testing.T) {
	s := storetest.Open(t)
	c := newConsole(t, s, Options{})
	for _, path := range []string{"/incidents", "/peers", "/reports", "/as/64496", "/prefix/192.0.2.0/24", "/check?path=1+2"} {
		if w := get(c, path); w.Code != http.StatusOK {
			t.Errorf("%s: status %d", path, w.Code)
		}
	}
	if body := get(c, "/").Body.String(); !strings.Contains(body, "leakscope analyze") {
		t.Errorf("the overview gives no next step:\n%s", body)
	}
	reporttest.Analyze(t, s, "collector", nil)
	for path, want := range map[string]string{"/": "1,309 route events", "/incidents": "Subprefix hijack", "/peers": "collector"} {
		if body := get(c, path).Body.String(); !strings.Contains(body, want) {
			t.Errorf("after the analysis, %s lacks %q", path, want)
		}
	}
	hasty := newConsole(t, s, Options{Config: Config{Timeout: time.Nanosecond}})
	if w := get(hasty, "/as/64496"); w.Code != http.StatusServiceUnavailable {
		t.Errorf("past the timeout the status is %d", w.Code)
	}
}
