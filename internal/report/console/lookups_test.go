package console

import (
	"fmt"
	"html"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

func TestLookups(t *testing.T) {
	names := asrel.NewNames(time.Time{}, map[rib.ASN]string{1: "Shredded Networks", 2: "Big Red Networks", 3: "RED-NET", 4: "Big Red Net Ltd"})
	s := reporttest.Sample(t, "collector", names)
	c := newConsole(t, s, Options{})
	for name, test := range map[string]func(*testing.T, *Console){
		"typos": testTypos, "names": testNames, "pages": testLookupPages, "one moment": testOneMoment, "time follows": testTimeFollows,
		"filters": testFilters, "every row": testEveryRowIsOnSomePage,
	} {
		t.Run(name, func(t *testing.T) { test(t, c) })
	}
	t.Run("links to check", func(t *testing.T) {
		links := testLinksToCheck(t, c, s, time.Date(2026, 3, 1, 12, 45, 0, 0, time.UTC))
		if !strings.Contains(links, "otc=") {
			t.Errorf("want a route with Only to Customer:\n%s", links)
		}
	})
	t.Run("hidden", func(t *testing.T) {
		all := getJSON[incidentsAnswer](t, c, "/incidents")
		ignoring := newConsole(t, s, Options{Detect: detect.Config{Ignore: []detect.Ignore{{ID: all.Items[0].ID}}}})
		if got := getJSON[incidentsAnswer](t, ignoring, "/incidents"); got.Hidden != 1 || got.Total != all.Total-1 {
			t.Errorf("of %d, %d are listed and %d hidden", all.Total, got.Total, got.Hidden)
		}
		wantPage(t, ignoring, "/incidents", 200, "1 hidden", `href="/incidents?ignored=true"`)
	})
}

// wantPage looks for texts in a page. One that begins with "!" must be absent.
func wantPage(t *testing.T, c *Console, path string, status int, texts ...string) {
	t.Helper()
	w := get(c, path)
	body := html.UnescapeString(w.Body.String())
	for _, text := range texts {
		text, absent := strings.CutPrefix(text, "!")
		if w.Code != status || strings.Contains(body, text) == absent {
			t.Errorf("%s: status %d, want %d; %q absent: %t, in\n%s", path, w.Code, status, text, absent, body)
		}
	}
}

func testTypos(t *testing.T, c *Console) {
	const marked = `aria-invalid="true" autofocus><span role="alert">`
	for _, path := range []string{"/?from=", "/peers?to=", "/incidents?from=", "/as/64504?to=", "/prefix/198.19.0.0/22?at=", "/check?at=", "/network?as=64504&from=", "/search?q=1&at="} {
		wantPage(t, c, path+"soon", 400, `value="soon"`, marked+`"soon" is not a time`, "!<table")
		wantPage(t, c, apiRoot+strings.Replace(path, "/?", "/overview?", 1)+"soon", 400, `{"error":"the parameter `)
	}
	wantPage(t, c, "/incidents?as=x&prefix=y&class=z&kind=Leak&from=2026-03-01", 400,
		marked+`"x" is not an AS`, marked+`"y" is not a prefix`, `value="leak" selected`, `value="2026-03-01"`, `<details id="more" open>`)
	wantPage(t, c, "/incidents?from=2026-03-02&to=2026-03-01", 400, marked+"2026-03-01 00:00:00 is earlier than From")
	wantPage(t, c, "/incidents?limit=0&as=64504", 400, "The parameter limit", `value="64504"`)
	wantPage(t, c, "/prefix/198.19.0.0/33", 400, `value="198.19.0.0/33"`, marked)
	wantPage(t, c, "/search?q=nobody", 400, `value="nobody"`, "No AS or organisation has that name")
	if body := get(c, "/check?path=%22%3E%3Cb%3E").Body.String(); strings.Contains(body, "><b>") {
		t.Errorf("a typo became markup:\n%s", body)
	}
}

func testNames(t *testing.T, c *Console) {
	for q, want := range map[string][]rib.ASN{"red+NET": {3, 4, 2, 1}, "example+vid": {64504}} {
		var got []rib.ASN
		for _, found := range getJSON[paged[study.NamedAS]](t, c, "/search?q="+q).Items {
			got = append(got, found.AS)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s finds %v, want %v", q, got, want)
		}
	}
}

func testLookupPages(t *testing.T, c *Console) {
	const empty = "Nothing in this range; the data covers 2026-03-01"
	wantPage(t, c, "/as/64504?from=2026-04-01", 200, empty, `name="from" value="2026-04-01"`, "!unseen", "!Advi")
	wantPage(t, c, "/incidents?to=2020-01-01", 200, empty, "<form class")
	wantPage(t, c, "/prefix/198.19.0.0/22?at=2020-01-01", 200, empty, "<form class")
	wantPage(t, c, "/as/4200000000", 200, "AS4200000000 was never seen")
	wantPage(t, c, "/as/64501", 200, "!never seen")
	wantPage(t, c, "/prefix/192.0.2.0/24", 200, "was never seen")
	wantPage(t, c, "/check", 200, "Give a path", "!invalid")
	wantPage(t, c, "/check?prefix=198.19.0.0/22", 200, "Give a path", "!invalid")
	wantPage(t, c, apiRoot+"/check?prefix=198.19.0.0/22", 200, `"rov":"unchecked"`, "!invalid")
	wantPage(t, c, "/incidents?offset=900", 200, "past the end", `href="/incidents?offset=0"`, "!No incident matches")
	wantPage(t, c, "/incidents", 200, `href="/incidents?order=asc&sort=score"`)
	wantPage(t, c, "/incidents?sort=peers&order=asc", 200, `aria-sort="ascending"><a href="/incidents?sort=peers"`)
	wantPage(t, c, "/search?q=1.10", 303, "/as/65546")
}

// The sample's ROAs change at 13:00, and a route to 198.19.17.0/24 that was invalid becomes valid.
func testOneMoment(t *testing.T, c *Console) {
	before := getJSON[prefixAnswer](t, c, "/prefix/198.19.17.0/24?at=2026-03-01T12:30")
	after := getJSON[prefixAnswer](t, c, "/prefix/198.19.17.0/24")
	if got := fmt.Sprint(before.Origins[0].ROV, " ", before.Routes.Items[0].ROV, " ", after.Origins[0].ROV, " ", after.Routes.Items[0].Event); got != "invalid invalid valid rescore" {
		t.Errorf("the origin and a route before, and then after: %s", got)
	}
	if !after.Origins[0].Last.Equal(before.Origins[0].Last) {
		t.Errorf("a new verdict moved the last announcement from %s to %s", before.Origins[0].Last, after.Origins[0].Last)
	}
	for at, want := range map[string]int{"13:10:08": 1, "13:20:00": 11, "13:40:00": 0} {
		p := getJSON[prefixAnswer](t, c, "/prefix/198.19.0.0/22?at=2026-03-01T"+at)
		i := slices.IndexFunc(p.Related, func(o study.Origin) bool { return o.Prefix.String() == "198.19.1.0/24" })
		if i < 0 || p.Related[i].HeldBy != want {
			t.Errorf("at %s, want the hijack at %d peers in %v", at, want, p.Related)
		}
	}
	wantPage(t, c, "/prefix/198.19.0.0/22?at=2026-03-01T12:30", 200, "!198.19.1.0/24", "began later")
	wantPage(t, c, "/prefix/198.19.1.0/24?at=2026-03-01T13:40", 200, "no peer held it", "It was covered by")
}

var links = regexp.MustCompile(`<a[^>]* href="(/[^"]*)"`)

func linksOf(c *Console, path string) (found []string) {
	_, body, _ := strings.Cut(get(c, path).Body.String(), "<main")
	body, _, _ = strings.Cut(body, "</main>")
	for _, match := range links.FindAllStringSubmatch(body, -1) {
		found = append(found, html.UnescapeString(match[1]))
	}
	return found
}

func testTimeFollows(t *testing.T, c *Console) {
	for at, want := range map[string]string{"13:00": "198.19.0.0/22", "13:20": "198.19.1.0/24", "13:40": "198.19.0.0/22"} {
		want = "/prefix/" + want + "?at=" + url.QueryEscape("2026-03-01T"+at+":00Z")
		if got := get(c, "/search?q=198.19.1.77&at=2026-03-01T"+at).Header().Get("Location"); got != want {
			t.Errorf("at %s the address leads to %s, want %s", at, got, want)
		}
	}
	for _, path := range []string{"/prefix/198.19.0.0/22?at=2026-03-01T13:20", "/as/64504?to=2026-03-01T13:20:01", "/incidents?to=2026-03-01T13:20:01"} {
		wantPage(t, c, path, 200, `<input type="hidden" name="at" value="2026-03-01T13:20:00Z">`)
		found := slices.DeleteFunc(linksOf(c, path), func(link string) bool { return link == "/triage" })
		if len(found) < 5 || slices.ContainsFunc(found, func(link string) bool { return !strings.Contains(link, "=2026-03-01T") }) {
			t.Errorf("%s has a link without a time: %q", path, found)
		}
	}
}

func testFilters(t *testing.T, c *Console) {
	all := getJSON[incidentsAnswer](t, c, "/incidents").Items
	from := time.Date(2026, 3, 1, 13, 15, 0, 0, time.UTC)
	for query, keep := range map[string]func(study.Entry) bool{
		"class=Subprefix,forged-origin&class=squat": func(e study.Entry) bool {
			return slices.Contains([]detect.Class{detect.Subprefix, detect.ForgedOrigin, detect.Squat}, e.Class)
		},
		"source=collector&state=new":       func(study.Entry) bool { return true },
		"from=2026-03-01&to=2026-03-01":    func(study.Entry) bool { return true },
		"source=other":                     func(study.Entry) bool { return false },
		"state=acknowledged":               func(study.Entry) bool { return false },
		"from=2026-03-01T13:15&began=true": func(e study.Entry) bool { return !e.Start.Before(from) },
	} {
		want := len(slices.DeleteFunc(slices.Clone(all), func(e study.Entry) bool { return !keep(e) }))
		if got := getJSON[incidentsAnswer](t, c, "/incidents?"+query); got.Total != want {
			t.Errorf("%s: %d incidents, want %d", query, got.Total, want)
		}
	}
	going, began := getJSON[incidentsAnswer](t, c, "/incidents?from=2026-03-01T13:15"), getJSON[incidentsAnswer](t, c, "/incidents?from=2026-03-01T13:15&began=1")
	if going.Began != began.Total || going.Total <= going.Began {
		t.Errorf("%d were going on and %d of them began, but %d are listed as begun", going.Total, going.Began, began.Total)
	}
	wantPage(t, c, "/incidents?from=2026-03-01T13:15&source=collector&state=new", 200, fmt.Sprint(going.Began, " began then"), "from 2026-03-01 13:15:00 UTC · source collector · state new")
	least := getJSON[incidentsAnswer](t, c, "/incidents?sort=start&order=asc").Items
	if !slices.IsSortedFunc(least, func(a, b study.Entry) int { return a.Start.Compare(b.Start) }) {
		t.Error("the earliest does not come first")
	}
}

func testEveryRowIsOnSomePage(t *testing.T, c *Console) {
	want := getJSON[prefixAnswer](t, c, "/prefix/198.19.0.0/16")
	var shown []string
	for offset := 0; offset < want.RelatedCount; offset += 3 {
		found := linksOf(c, fmt.Sprint("/prefix/198.19.0.0/16?limit=3&within_offset=", offset))
		if next := fmt.Sprintf("/prefix/198.19.0.0/16?limit=3&within_offset=%d#list-within", offset+3); slices.Contains(found, next) != (offset+3 < want.RelatedCount) {
			t.Errorf("at row %d of %d, the links are %q", offset, want.RelatedCount, found)
		}
		shown = append(shown, found...)
	}
	for _, o := range want.Related {
		if !slices.Contains(shown, "/prefix/"+o.Prefix.String()) {
			t.Errorf("%s is on no page", o.Prefix)
		}
	}
	wantPage(t, c, "/as/64504?limit=1", 200, "prefixes_offset=1#list-prefixes", "1 to 1 of", "!has the rest")
	wantPage(t, c, "/as/64504?prefixes_offset=99", 200, "past the end")
}
