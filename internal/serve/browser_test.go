package serve

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/leakscope/leakscope/internal/dev/browsertest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
)

const (
	desktop, phone = 1280, 375
	pageText       = "document.body.innerText"
)

// visitor is a browser at a rig's console.
type visitor struct {
	*rig
	tab context.Context
}

func (v visitor) do(steps ...chromedp.Action[chromedp.Void]) {
	v.Helper()
	v.check(chromedp.Do(v.tab, steps...))
}

// value returns that of an expression, as text.
func (v visitor) value(expression string) string {
	v.Helper()
	got, err := chromedp.Run(v.tab, chromedp.Evaluate[string]("(async () => String(await ("+expression+")))()", chromedp.EvalAwaitPromise))
	v.check(err)
	return got
}

// open loads a page at both widths, and returns its text at the wider.
func (v visitor) open(path string) string {
	v.Helper()
	v.do(chromedp.EmulateViewport(phone, 700), chromedp.Navigate("http://"+v.Addresses().HTTP+path))
	v.is("document.documentElement.scrollWidth <= innerWidth", "true")
	v.do(chromedp.EmulateViewport(desktop, 500))
	return v.value(pageText)
}

func (v visitor) is(expression, want string) {
	v.Helper()
	if got := v.value(expression); got != want {
		v.Errorf("%s is %q, want %q", expression, got, want)
	}
}

// comesToShow waits for the open page to show a text by itself.
func (v visitor) comesToShow(want string) {
	v.Helper()
	lab.Await(v.T, "the page to show "+want, func() bool {
		text, err := chromedp.Run(v.tab, chromedp.Evaluate[string](pageText)) // It fails while a page is loading.
		return err == nil && strings.Contains(text, want)
	})
}

func lacks(t testing.TB, text string, unwanted ...string) {
	t.Helper()
	for _, words := range unwanted {
		if strings.Contains(text, words) {
			t.Errorf("%q is in:\n%s", words, text)
		}
	}
}

// addPeer brings up another neighbour of a router, with one route.
func (r *rig) addPeer(s *lab.Speaker, n int, role rib.Role) {
	s.Peer = rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(10 + n)}), AS: rib.ASN(64600 + n)}
	r.check(s.Write(&rib.Update{Kind: rib.PeerUp, Peer: s.Peer, Session: rib.Session{LocalAS: lab.RouterAS, Role: role}}))
	s.Announce(fmt.Sprintf("198.18.%d.0/24", n), fmt.Sprint(64700+n))
	r.check(s.Write(&rib.Update{Kind: rib.EndOfRIB, Peer: s.Peer}))
}

// TestTheConsoleInABrowser follows one daemon from health into trouble, since a browser is slow to start.
func TestTheConsoleInABrowser(t *testing.T) {
	r := newRig(t)
	v := visitor{r, browsertest.Tab(t)}
	r.start(`  bmp: {listen: "127.0.0.1:0", max_peers: 3}` + "\n" + atOnce + "detect: {ignore: [{suspect: 64666}]}\n")
	edge1 := r.connect("edge1", ours, "64496")

	v.open("/?refresh=1")
	v.comesToShow("All quiet")

	edge1.Announce(ours, "64666")
	v.comesToShow("Left out: 1 ignored incident")
	lacks(t, v.value(pageText), "All quiet", "AS64666")
	edge1.Announce(ours, "64496")

	// The reader is part way down the page, and is typing, when a problem appears above.
	v.do(chromedp.SendKeys(`main [name=to]`, "2026-0"))
	top := v.value(`document.activeElement.scrollIntoView(), Math.round(document.activeElement.getBoundingClientRect().top)`)
	v.value(`window.sameDocument = true`)
	edge2 := lab.ConnectFrom(t, "127.0.0.2", r.Addresses().BMP, "edge2")
	for n, role := range []rib.Role{rib.Customer, rib.UnknownRole, rib.Provider, rib.Customer, rib.Customer} {
		r.addPeer(edge2, n, role)
	}
	v.comesToShow("Routes from edge2 are being missed")
	v.is(`[window.sameDocument, document.activeElement.name, document.activeElement.value]`, "true,to,2026-0")
	v.is(`scrollY > 0 && Math.abs(document.activeElement.getBoundingClientRect().top - `+top+`) < 2`, "true")
	contains(t, v.value(pageText), "This is not an all-clear", "max_peers")

	v.seesProblemsEverywhere()
	v.keepsFoldsAndPausesWhenHidden(edge1)
	v.readsEveryBadge()
	v.refreshesWithoutScripts(edge1)

	r.shut.Store(true)
	contains(t, v.open("/"), "The store is unreachable", "Open now", "AS64511", ours, "2 of 2")
	lacks(t, v.value(pageText), "All quiet", "No incident")
	contains(t, v.open("/routers"), "The store is unreachable", "edge1", "AS64600")
	contains(t, v.open("/incidents?refresh=1"), "The store is unreachable")
	r.shut.Store(false)
	v.comesToShow("Origin hijack")

	v.open("/?refresh=1")
	r.halt()
	v.comesToShow("The daemon no longer answers")
	v.is(`getComputedStyle(document.querySelector("main")).filter`, "grayscale(1)")
}

func (v visitor) seesProblemsEverywhere() {
	text := v.open("/routers")
	contains(v.T, text, "2 of 2", "4 of 4", "customer (capability)", "provider (assumed)", "max_peers")
	v.is(`[...document.querySelectorAll("h2")].map((h) => h.textContent)`, "edge2,edge1,RPKI data")
	for _, path := range []string{"/incidents", "/peers", "/reports", "/check", "/network", "/as/64496", "/prefix/" + ours, "/triage", "/nowhere"} {
		contains(v.T, v.open(path), "Routes from edge2 are being missed")
	}
	v.open("/?from=2020-01-01&to=2020-01-02")
	v.is(`document.querySelector("[data-refresh], noscript")`, "null")
}

func (v visitor) keepsFoldsAndPausesWhenHidden(s *lab.Speaker) {
	v.open("/routers?refresh=1")
	v.do(chromedp.Click("#peers-edge1 summary"))
	s.Announce(other, "64497")
	v.comesToShow("1 of 1 peer up · 2 routes")
	v.is(`[...document.querySelectorAll("details")].map((fold) => fold.open)`, "true,false")

	v.is(`new Promise((done) => document.addEventListener("refreshed", () => setTimeout(() => {
		let asked = 0;
		const hide = (value) => { Object.defineProperty(document, "hidden", { value, configurable: true }); document.dispatchEvent(new Event("visibilitychange")); };
		const fetchAsBefore = fetch;
		window.fetch = (...request) => (asked++, fetchAsBefore(...request));
		hide(true);
		setTimeout(() => {
			const whileHidden = asked;
			document.addEventListener("refreshed", () => done([whileHidden, asked]));
			hide(false);
		}, 1500);
	}), { once: true }))`, "0,1")
}

// readsEveryBadge measures contrast as WCAG 2 defines it, on each background that a badge can have.
func (v visitor) readsEveryBadge() {
	for _, scheme := range []string{"dark", "light"} {
		_, err := chromedp.Call(v.tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		v.check(err)
		v.is(`(() => {
			const pixel = new OffscreenCanvas(1, 1).getContext("2d");
			const luminance = (...layers) => {
				for (pixel.fillStyle of layers) pixel.fillRect(0, 0, 1, 1);
				const [r, g, b] = [...pixel.getImageData(0, 0, 1, 1).data].map((c) => c / 255).map((c) => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
				return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
			};
			const weak = [];
			for (const ground of [document.body, document.querySelector(".facts"), document.querySelector(".note")]) {
				for (const tone of ["bad", "warning", "good", "info", "other", "neutral", "faint"]) {
					const style = getComputedStyle(ground.appendChild(Object.assign(document.createElement("span"), { className: "badge " + tone })));
					const ratio = luminance(style.color) / luminance(getComputedStyle(ground).backgroundColor, style.backgroundColor);
					if (!(Math.max(ratio, 1 / ratio) >= 4.5)) weak.push(tone + " " + ratio);
				}
			}
			return [matchMedia("(prefers-color-scheme: `+scheme+`)").matches, ...weak];
		})()`, "true")
	}
}

func (v visitor) refreshesWithoutScripts(s *lab.Speaker) {
	disableScripts := func(disabled bool) {
		_, err := chromedp.Call(v.tab, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: disabled})
		v.check(err)
	}
	disableScripts(true)
	v.do(chromedp.Navigate("http://" + v.Addresses().HTTP + "/?refresh=2"))
	v.comesToShow("Drawn at")
	s.Announce(ours, "64511")
	v.comesToShow("Open now")
	v.do(chromedp.Navigate("about:blank"))
	disableScripts(false)

	v.open("/incidents")
	v.do(chromedp.EmulateViewport(phone, 700))
	v.is(`((links) => links.length > 0 && links.every((a) => (a.focus(), document.activeElement !== a)))([...document.querySelectorAll("thead a")])`, "true")
}
