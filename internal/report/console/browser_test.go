package console

import (
	"context"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/leakscope/leakscope/internal/dev/browsertest"
)

// browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	t.Helper()
	return browser{t, browsertest.Tab(t)}
}

// load takes steps that lead to a new page, and waits for it.
func (b browser) load(title string, steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if _, err := chromedp.RunResponse(b.ctx, steps...); err != nil {
		b.t.Fatalf("on the way to %q: %v", title, err)
	}
	b.expect(`document.querySelector("h1").textContent`, title)
	b.expect(`String(document.querySelectorAll("#live").length)`, "0")
	b.expect(`String(document.documentElement.scrollWidth <= innerWidth)`, "true")
}

// expect checks that the value of an expression holds some text.
func (b browser) expect(expression, want string) {
	b.t.Helper()
	if got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](expression)); err != nil || !strings.Contains(got, want) {
		b.t.Fatalf("%s is %q (%v), want %q", expression, got, err, want)
	}
}

func link(text string) chromedp.Action[chromedp.Void] {
	return chromedp.Click(`(//a[text()="` + text + `"])[1]`)
}

func testBrowser(t *testing.T, c *Console) {
	server := httptest.NewServer(c)
	defer server.Close()
	b := newBrowser(t)
	messages := chromedp.Console(b.ctx)
	const text, hijack = "document.body.innerText", "Suspected hijack of 198.19.1.0/24 by AS64507"

	for _, width := range []int64{1280, 375} {
		b.load("Overview", chromedp.EmulateViewport(width, 800), chromedp.Navigate(server.URL+"/?from=2026-03-01"))
		b.expect(`new Set([...document.querySelectorAll(".masthead nav a")].map((a) => a.offsetTop)).size + " row of links"`, "1 row of links")
		b.load(hijack, link("Subprefix hijack"))
		b.expect(text, "AS64507 ("+asName+") announced")
		b.expect(text, "seen by "+routerName)
		b.expect(`document.querySelector(".graph .marked.bad").textContent`, asName)
		b.load("198.19.1.0/24", link("198.19.1.0/24"))
		b.load("AS64507 "+asName, link("AS64507"))
		b.load("Routers and peers", link("Routers"))
		b.expect(text, routerName)
	}

	b.load("Incidents", link("Incidents"))
	b.load("Suspected route leak", link("Route leak, type 1"))
	b.expect(`{
		const top = (as) => [...document.querySelectorAll(".graph .node")].findLast((n) => n.textContent.includes(as)).getBoundingClientRect().top;
		top("AS64505") > Math.max(top("AS64499"), top("AS64501")) ? "the leaker is below both providers" : "";
	}`, "below")
	// The slash moves to the search box. A simulated one is also typed there, unlike a real one.
	b.load("Check a route", chromedp.KeyEvent("/\b64501 64505 64499 64504\r"))

	// Messages keep their order, so all that the pages logged come before this one.
	const last = "end of the walk"
	b.expect(`console.log("`+last+`") ?? ""`, "")
	for m, err := range messages {
		if err != nil {
			t.Fatal(err)
		}
		if m.Text == last {
			break
		}
		t.Errorf("the browser logged: %v", m)
	}
}
