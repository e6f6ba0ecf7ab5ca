package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/report/study"
)

const sampleHijack = "/incidents/1c03761155f3"

// The parts run in order, and each leaves the hijack new.
func TestTriage(t *testing.T) {
	c := newConsole(t, reporttest.Sample(t, "archive", nil), Options{Config: Config{Triage: true, Hosts: []string{"console.test"}}})
	t.Run("refusals", func(t *testing.T) { testRefusedTriage(t, c) })
	t.Run("API", func(t *testing.T) { testTriageAPI(t, c) })
	t.Run("rules", func(t *testing.T) { testTriageRules(t, c) })
	t.Run("browser", func(t *testing.T) { testTriageInABrowser(t, c) })
}

func testRefusedTriage(t *testing.T, c *Console) {
	readOnly := newConsole(t, c.options.Store, Options{})
	guarded := newConsole(t, c.options.Store, Options{Config: Config{Triage: true, Token: "s3cret"}})
	for _, test := range []struct {
		console            *Console
		header, body, want string
	}{
		{readOnly, "", "action=ack", "403 --triage"},
		{guarded, "", "action=ack", "401 console.token"},
		{guarded, "Authorization: Bearer wrong", "action=ack", "401 console.token"},
		{c, "Sec-Fetch-Site: cross-site", "action=ack", "403 another site"},
		{c, "Sec-Fetch-Site: same-site", "action=ack", "403 another site"},
		{c, "Origin: http://other.test", `{"action": "ack"}`, "403 another site"},
		{c, "Origin: null", "action=ack", "403 another site"},
		{c, "", "action=close", "400 is not an action"},
		{c, "", "action=mute", "400 mute needs a time"},
		{c, "", "action=mute&until=soon", "400 is not a time"},
		{c, "", "action=ack&notes=x", "400 is not a field"},
		{c, "", `{"action": "ack", "note": ["x"]}`, "400 is a list"},
		{c, "", `{"action": "ack"`, "400 neither a form nor"},
		{c, "", "action=ack&note=" + strings.Repeat("x", maxAction), "413 limit"},
	} {
		for _, root := range []string{"", apiRoot} {
			w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "http://localhost"+root+sampleHijack+"/triage", strings.NewReader(test.body))
			if name, value, found := strings.Cut(test.header, ": "); found {
				r.Header.Set(name, value)
			}
			test.console.ServeHTTP(w, r)
			if status, text, _ := strings.Cut(test.want, " "); fmt.Sprint(w.Code) != status || !strings.Contains(w.Body.String(), text) {
				t.Errorf("%s with %q and %.40q: got %d, want %s", r.URL.Path, test.header, test.body, w.Code, test.want)
			}
		}
	}
	get(c, sampleHijack+"/triage?action=ack")
	if w := post(readOnly, "/triage", formType, "action=maintenance&as=64507&until=2h"); w.Code != http.StatusForbidden {
		t.Errorf("a read-only console answers a maintenance window with %d", w.Code)
	}
	if all := getJSON[triageAnswer](t, c, "/triage"); all.History.Total != 0 {
		t.Errorf("a refused request was stored: %+v", all.History.Items)
	}
	if page := get(readOnly, sampleHijack).Body.String(); !strings.Contains(page, "--triage") || strings.Contains(page, `method="post"`) {
		t.Error("a read-only page has a form, or does not say how to get one")
	}
}

func testTriageAPI(t *testing.T, c *Console) {
	for _, step := range []struct {
		body   string
		want   detect.State
		listed bool
	}{
		{`{"action": "ack", "by": "kim", "seen_prefixes": 1, "folded": true, "until": null}`, detect.StateAcknowledged, true},
		{"action=mute&until=2h&by=kim", detect.StateMuted, false},
		{`{"action": "dismiss", "teach": "customer", "customer": 64504, "by": "kim"}`, detect.StateDismissed, false},
		{"action=reopen&by=kim", detect.StateNew, true},
	} {
		var got incidentState
		w := post(c, apiRoot+sampleHijack+"/triage", formType, step.body)
		if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil || got.State != step.want || got.Triage.By != "kim" || time.Since(got.Triage.Time) > time.Hour {
			t.Fatalf("%s: got %d %s", step.body, w.Code, w.Body)
		}
		if listed := getJSON[paged[study.Entry]](t, c, "/incidents?as=64507&kind=hijack").Total == 1; listed != step.listed {
			t.Errorf("after %s it is listed: %v", step.body, listed)
		}
	}
	if w := post(c, apiRoot+"/incidents/5521979807e6/triage", formType, "action=dismiss&seen_prefixes=3"); !strings.Contains(w.Body.String(), "has grown from 3") {
		t.Errorf("a dismissal from an old page: %d %s", w.Code, w.Body)
	}
	if w := post(c, apiRoot+"/incidents/000000000000/triage", formType, "action=ack"); w.Code != http.StatusNotFound {
		t.Errorf("an unknown incident: %d %s", w.Code, w.Body)
	}
}

func testTriageRules(t *testing.T, c *Console) {
	ignored := func() bool { return getJSON[study.Details](t, c, sampleHijack).Ignored }
	if w := post(c, "/triage", formType, "action=maintenance&prefix=198.19.0.0/33&until=2h&note=kept"); w.Code != http.StatusBadRequest || !strings.Contains(w.Body.String(), `value="kept"`) {
		t.Errorf("a typo gives %d, or loses the note", w.Code)
	}
	if w := post(c, "/triage", formType, "action=maintenance&prefix=198.19.0.0/22&from=2026-03-01T13:00&until=1h"); w.Code != http.StatusSeeOther || !ignored() {
		t.Fatalf("a window around the hijack gives %d, and does not silence it", w.Code)
	}
	rule := getJSON[triageAnswer](t, c, "/triage").Rules[0]
	if rule.By != "console at 192.0.2.1" {
		t.Errorf("with no name, it is by %q", rule.By)
	}
	if w := post(c, apiRoot+"/triage", formType, "action=forget&rule="+rule.ID); w.Code != http.StatusOK || ignored() {
		t.Errorf("taking it back gives %d %s", w.Code, w.Body)
	}
}

func testTriageInABrowser(t *testing.T, c *Console) {
	own := fmt.Sprint("http://console.test:", serve(t, c))
	b := newBrowser(t)
	const title, text = "198.19.1.0/24", "document.body.innerText"
	press := func(label string) chromedp.Action[chromedp.Void] {
		return chromedp.Click(`//button[text()="` + label + `"]`)
	}
	fill := func(name, value string) {
		b.expect(fmt.Sprintf(`document.querySelector(".actions [name=%s]").value = %q`, name, value), value)
	}

	b.load(title, chromedp.EmulateViewport(375, 800), chromedp.Navigate(own+sampleHijack))
	fill("note", routerName)
	fill("by", asName)
	b.load(title, press("Mute"))
	b.expect(`document.querySelector("label:has([name=until]) [role=alert]").textContent`, "needs a time")
	fill("until", "2h")
	b.load(title, press("Mute"))
	b.expect("location.pathname", sampleHijack)
	b.expect(text, "Muted by "+asName)
	b.expect(text, routerName)
	fill("teach", "origin")
	b.load(title, press("Dismiss as false"))
	b.load("Triage", chromedp.Navigate(own+"/triage"))
	b.expect(text, "AS64507 is a legitimate origin of 198.19.1.0/24")
	b.expect(text, "1 dismissed")

	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `<h1>Another site</h1><form method="post" action="%s%s/triage"><button name="action" value="reopen">Win</button></form>`, own, sampleHijack)
	}))
	defer other.Close()
	b.load("Another site", chromedp.Navigate(other.URL))
	if response, err := chromedp.RunResponse(b.ctx, press("Win")); err != nil || response.Status != http.StatusForbidden {
		t.Errorf("a form of another site: %+v, %v", response, err)
	}
	b.load(title, chromedp.Navigate(own+sampleHijack))
	b.load(title, press("Reopen"))
	b.expect(text, "Reopened by console at 127.0.0.1")
}

func TestTriageOffLoopbackNeedsAToken(t *testing.T) {
	for cfg, allowed := range map[*Config]bool{
		{Triage: true, AllowUnauthenticated: true}: false, {Triage: true}: false, {Triage: true, Token: "s3cret"}: true, {AllowUnauthenticated: true}: true,
	} {
		if err := cfg.CheckListen("192.0.2.1:8080"); (err == nil) != allowed || cfg.CheckListen("[::1]:8080") != nil {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}

func FuzzParseAction(f *testing.F) {
	f.Add(`{"action": "mute", "until": "2h", "folded": true, "customer": 64500, "note": null}`)
	f.Add("action=ack&note=a%0Ab&by=kim")
	f.Fuzz(func(t *testing.T, body string) {
		values, err := parseAction([]byte(body), incidentActionFields)
		if err != nil {
			return
		}
		again, err := parseAction([]byte(url.Values.Encode(values)), incidentActionFields)
		if err != nil || again.Encode() != values.Encode() {
			t.Errorf("%q reads as %v, and that as %v, %v", body, values, again, err)
		}
	})
}
