package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rib"
)

func TestATrailingSlashLeadsOnlyToTheConsolesOwnPages(t *testing.T) {
	c := newConsole(t, nil, Options{})
	for from, want := range map[string]string{
		"/incidents/?kind=leak": "/incidents?kind=leak", "/prefix/192.0.2.0/24//": "/prefix/192.0.2.0/24", "/api/v1/routers/": "/api/v1/routers",
		"/": "", "/incidents": "", "/nowhere/": "", "/api/v1/": "", "//example.test/": "", "/%2Fexample.test/": "", "/%5Cexample.test/": "", "//as/1/": "",
	} {
		if got := c.withoutSlash(httptest.NewRequest(http.MethodGet, "http://localhost"+from, nil)); got != want {
			t.Errorf("%s leads to %q, want %q", from, got, want)
		}
	}
	if w := get(c, "/check/"); w.Code != http.StatusPermanentRedirect || w.Header().Get("Location") != "/check" {
		t.Errorf("/check/ gives %d and %v", w.Code, w.Header())
	}
}

func TestWhichPagesRefresh(t *testing.T) {
	for _, test := range []struct {
		query         string
		live          Live
		block         doc.Block
		script, plain string
	}{
		{"", daemon{}, doc.Form{}, "10", "30"},
		{"from=2020-01-01&to=2100-01-01&refresh=x", daemon{}, doc.Form{}, "10", "30"},
		{"refresh=5", daemon{}, doc.Verbatim(`<form method="post">`), "5", "5"},
		{"", daemon{}, doc.Editor{}, "10", ""},
		{"refresh=off", daemon{}, doc.Form{}, "", ""},
		{"to=2020-01-01", daemon{}, doc.Form{}, "", ""},
		{"at=1h", daemon{}, doc.Form{}, "", ""},
		{"", nil, doc.Form{}, "", ""},
	} {
		w := httptest.NewRecorder()
		newConsole(t, nil, Options{Live: test.live}).render(w, httptest.NewRequest(http.MethodGet, "/?"+test.query, nil),
			frame{status: http.StatusOK, live: true}, &doc.Document{Blocks: []doc.Block{test.block}})
		after := func(mark string) string {
			_, rest, _ := strings.Cut(w.Body.String(), mark)
			value, _, _ := strings.Cut(rest, `"`)
			return value
		}
		if after(`data-refresh="`) != test.script || after(`"refresh" content="`) != test.plain || after("Drawn at") == "" {
			t.Errorf("%+v gives\n%s", test, w.Body)
		}
	}
}

func TestManyPeersAreFoldedUnderTotals(t *testing.T) {
	sources := []source.Status{{Name: "a", Connected: true}, {Name: "b", Connected: true}, {Name: "c", Connected: true}}
	for i := range 400 {
		peer := source.Peer{Addr: netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}), AS: 64500, State: source.Up}
		if i == 1 {
			peer.State = source.Down
		}
		afterPolicy := peer
		afterPolicy.View = rib.PostPolicy
		sources[i%3].Peers = append(sources[i%3].Peers, peer, afterPolicy)
	}
	h := newConsole(t, nil, Options{Live: daemon{}}).health(&request{}, sources)
	h.Problems = []problem.Problem{{Kind: "feed.fault", Name: "c", Text: "it has too many peers"}}
	p := &params{}
	html, err := livePage(page.Builder{}, paginate(p, p.paging(), worstFirst(routersOf(sources), h.Problems)), h).HTML(doc.Console)
	rest := string(html)
	for _, next := range []string{"399 of 400", "in 800 tables", "It has too many peers", `<details id="peers-c">`, `<details id="peers-b">`, "132 of 133 peers up", `<details id="peers-a">`} {
		var found bool
		_, rest, found = strings.Cut(rest, next)
		if !found {
			t.Fatalf("%q is missing or out of order (%v) in\n%.2000s", next, err, html)
		}
	}
}

func TestAStreamOutlastsTheTimeoutAndNeverSeemsWholeIfItFails(t *testing.T) {
	c := newConsole(t, nil, Options{Config: Config{Timeout: 200 * time.Millisecond}})
	c.mux.HandleFunc("/file/{fail}", func(w http.ResponseWriter, r *http.Request) {
		c.sendStream(w, r, &stream{name: "routes.csv", mediaType: "text/csv", write: func(ctx context.Context, out io.Writer) error {
			<-r.Context().Done()
			if r.PathValue("fail") != "early" {
				fmt.Fprint(out, strings.Repeat("row\n", 10_000))
			}
			if r.PathValue("fail") != "never" {
				return errors.New("the store has gone")
			}
			return ctx.Err()
		}})
	})
	server := httptest.NewServer(c)
	defer server.Close()
	for fail, want := range map[string]string{"never": "200 <nil>", "early": "500 <nil>", "late": "200 unexpected EOF"} {
		answer, err := http.Get(server.URL + "/file/" + fail)
		if err != nil {
			t.Fatal(err)
		}
		_, err = io.ReadAll(answer.Body)
		_ = answer.Body.Close()
		if got := fmt.Sprint(answer.StatusCode, " ", err); got != want {
			t.Errorf("a stream that fails %s gives %s, want %s", fail, got, want)
		}
	}
}
