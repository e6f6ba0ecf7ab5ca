package console

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/study"
)

const (
	// harmful takes AS64504's ROA away, and leaves one for another AS.
	harmful  = "R: 198.19.0.0/22 => 64504\nA: 198.19.0.0/22 => 64511\n"
	whatIfAt = apiRoot + "/as/64504/what-if"
	formType = "application/x-www-form-urlencoded"
)

func post(c *Console, path, mediaType, body string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "http://localhost"+path, strings.NewReader(body))
	r.Header.Set("Content-Type", mediaType)
	c.ServeHTTP(w, r)
	return w
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func testWhatIf(t *testing.T, c *Console) {
	p, err := proposal.Read(strings.NewReader(harmful), "")
	if err != nil {
		t.Fatal(err)
	}
	var want study.Trial
	err = json.Unmarshal(written(t, report.JSONL)(reporterOf(c).WhatIf(t.Context(), report.Filter{}, report.Proposal{Apply: p.Apply})), &want)
	if err != nil || want.Invalid == 0 {
		t.Fatalf("the reporter's what-if is %+v (%v)", want, err)
	}
	form := "propose=" + url.QueryEscape(harmful)
	for name, w := range map[string]*httptest.ResponseRecorder{
		"address":      get(c, whatIfAt+"?"+form),
		"AS's address": get(c, apiRoot+"/as/64504?"+form),
		"form":         post(c, whatIfAt, formType, form),
		"curl":         post(c, whatIfAt, formType, harmful),
		"compressed":   post(c, whatIfAt, "", gzipped(harmful)),
		"CSV":          post(c, whatIfAt, "text/csv", "action,prefix,max_length,as\nremove,198.19.0.0/22,22,64504\nadd,198.19.0.0/22,22,64511\n"),
	} {
		var got whatIfAnswer
		if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil || got.Trial == nil || got.Invalid != want.Invalid || !reflect.DeepEqual(got.Changes.Items, want.Changes) {
			t.Errorf("%s: %v: %s\nwant %+v", name, err, w.Body, want)
		}
	}
	signed, err := os.ReadFile(filepath.Join(testenv.Root(), "testdata/repository/rsync/rpki.example.net/repo/customer/good.roa"))
	if w := post(c, whatIfAt, "", string(signed)); err != nil || !strings.Contains(w.Body.String(), `"changes_rpki":true`) {
		t.Errorf("a signed ROA: %v: %s", err, w.Body)
	}
	list, aspa := getJSON[whatIfAnswer](t, c, "/as/64504?propose=64511"), getJSON[whatIfAnswer](t, c, "/as/64504?propose=AS64504=>AS64511")
	if list.Invalid == 0 || !reflect.DeepEqual(list.Changes.Items, aspa.Changes.Items) {
		t.Errorf("a list of providers changes %+v, and that ASPA %+v", list.Changes, aspa.Changes)
	}
}

func testMistakes(t *testing.T, c *Console) {
	file := filepath.Join(t.TempDir(), "delta.txt")
	if err := os.WriteFile(file, []byte(harmful), 0o600); err != nil {
		t.Fatal(err)
	}
	long := strings.Repeat("# padding\n", maxChange/10+1)
	for want, w := range map[string]*httptest.ResponseRecorder{
		"400 give a change":              post(c, whatIfAt, "", ""),
		"400 your change line 3":         post(c, whatIfAt, "", harmful+"A: nonsense"),
		"400 is in no format":            get(c, whatIfAt+"?propose="+url.QueryEscape(file)),
		"400 no routes for this time":    post(c, whatIfAt+"?to=2020-01-01", "", harmful),
		"400 the form":                   post(c, whatIfAt, "multipart/form-data; boundary=x", "--x\r\n\r\ncut"),
		"400 compressed twice":           post(c, whatIfAt, "", gzipped(gzipped(long))),
		"413 the request is longer":      post(c, whatIfAt, "", long),
		"413 decompressed, is longer":    post(c, whatIfAt, "", gzipped(long)),
		"405 This address is read-only.": post(c, "/as/64504", "", harmful),
	} {
		if status, text, _ := strings.Cut(want, " "); fmt.Sprint(w.Code) != status || !strings.Contains(w.Body.String(), text) {
			t.Errorf("got %d %s, want %s", w.Code, w.Body, want)
		}
	}
}

// serve runs a console with the server that the commands use, and returns its port.
func serve(t *testing.T, c *Console) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan error)
	go func() { done <- Serve(t.Context(), listener, c, c.options.Config, c.options.Log) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	return listener.Addr().(*net.TCPAddr).Port
}

func testPosting(t *testing.T, c *Console) {
	own := fmt.Sprint("http://127.0.0.1:", serve(t, newConsole(t, c.options.Store, Options{Config: Config{Token: "sesame"}})))
	for header, want := range map[[2]string]int{
		{"Origin", own}:                   http.StatusOK,
		{"Sec-Fetch-Site", "same-origin"}: http.StatusOK,
		{"Origin", "http://other.test"}:   http.StatusForbidden,
		{"Origin", "null"}:                http.StatusForbidden,
		{"Sec-Fetch-Site", "same-site"}:   http.StatusForbidden,
		{"Authorization", "Bearer sesam"}: http.StatusUnauthorized,
	} {
		r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, own+whatIfAt, strings.NewReader(strings.Repeat("# padding\n", 8000)+harmful))
		if err != nil {
			t.Fatal(err)
		}
		r.Header.Set("Authorization", "Bearer sesame")
		r.Header.Set(header[0], header[1])
		answer, err := http.DefaultClient.Do(r)
		if err != nil {
			t.Fatal(err)
		}
		_ = answer.Body.Close()
		if answer.StatusCode != want {
			t.Errorf("with %q the status is %d, want %d", header, answer.StatusCode, want)
		}
	}
}

func testWhatIfsLeaveRoom(t *testing.T, c *Console) {
	for range maxWhatIfs {
		body, sender := io.Pipe()
		done := make(chan bool)
		go func() {
			defer close(done)
			c.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "http://localhost"+whatIfAt, body))
		}()
		t.Cleanup(func() { _ = sender.Close(); <-done })
		_, _ = io.WriteString(sender, "#") // This returns once the what-if is being read.
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	w, body := httptest.NewRecorder(), strings.NewReader(harmful)
	c.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodPost, "http://localhost"+whatIfAt, body))
	if page := get(c, "/as/64504"); w.Code != http.StatusServiceUnavailable || body.Len() != len(harmful) || page.Code != http.StatusOK {
		t.Errorf("one more what-if has the status %d and %d bytes unread, and a page the status %d", w.Code, body.Len(), page.Code)
	}
}

// testForm uses a host name, since a browser tells localhost more about where a form comes from.
func testForm(t *testing.T, c *Console) {
	own := fmt.Sprint("http://console.test:", serve(t, newConsole(t, c.options.Store, Options{Config: Config{Hosts: []string{"console.test"}}})))
	b := newBrowser(t)
	const text, box = "document.body.innerText", `document.querySelector("textarea").value`
	submit := chromedp.Click(`//button[text()="Try it"]`)

	b.load("AS64508", chromedp.EmulateViewport(375, 800), chromedp.Navigate(own+"/as/64508?to=2026-03-02"))
	b.expect(box, "\nR: ")
	b.load("What-if: your change", submit)
	b.expect(text, "before 2026-03-02")

	typed := "\n# </textarea>" + routerName + "\nA: 198.19.0.0/33 => 64504"
	b.expect(fmt.Sprintf("%s = %q", box, typed), "")
	b.load("What-if", submit)
	b.expect(`document.querySelector("form #mistake").textContent`, "Line 3: ")
	b.expect(fmt.Sprintf("String(%s === %q)", box, typed), "true")

	// The slash of a prefix must not move to the search box.
	b.expect(`{ const box = document.querySelector("textarea"); box.value = ""; box.focus(); "" }`, "")
	if _, err := chromedp.Run(b.ctx, chromedp.KeyEvent(strings.ReplaceAll(harmful, "\n", "\r"))); err != nil {
		t.Fatal(err)
	}
	b.load("What-if: your change", submit)
	b.load("What-if: your change", link("Link to this what-if"))
	b.expect(text, "would become invalid")
	b.expect(box, harmful)
	b.expect("location.href", "/as/64508?to=2026-03-02&propose=R")

	file := filepath.Join(t.TempDir(), "delta.gz")
	if err := os.WriteFile(file, []byte(gzipped("# nothing\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	b.load("What-if: delta.gz", chromedp.SetUploadFiles(`//input[@type="file"]`, []string{file}), submit)
	b.expect(text, "It changes nothing")
}
