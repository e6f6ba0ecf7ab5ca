package archive

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// mirror serves all four archives on loopback, in their real layout.
type mirror struct {
	*httptest.Server
	t      *testing.T
	root   string
	client *Client

	mu  sync.Mutex
	now time.Time
	// intercept may answer a request in place of the file server.
	intercept func(w http.ResponseWriter, r *http.Request) bool
	// gets has the name and range of each request for a file.
	gets []string
}

func newMirror(t *testing.T, files ...string) *mirror {
	m := &mirror{t: t, root: t.TempDir(), now: at("2026-03-10 12:00")}
	served := http.FileServer(http.Dir(m.root))
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		m.mu.Lock()
		if r.Method == http.MethodGet && !isListing(r) {
			m.gets = append(m.gets, strings.TrimSpace(filepath.Base(r.URL.Path)+" "+r.Header.Get("Range")))
		}
		intercept := m.intercept
		m.mu.Unlock()
		if intercept == nil || !intercept(w, r) {
			served.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(m.Close)
	m.client = NewClient(Config{
		RIS: m.URL + "/ris/", RouteViews: m.URL + "/rv", RPKI: m.URL + "/rpki", CAIDA: m.URL + "/caida",
		Cache: t.TempDir(), Parallel: 3, Retries: 2, RetryWait: time.Millisecond, Timeout: time.Minute,
	})
	m.client.now = func() time.Time { return m.now }
	m.publish(files...)
	return m
}

func isListing(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/") }

func (m *mirror) setIntercept(f func(http.ResponseWriter, *http.Request) bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.intercept = f
}

func (m *mirror) forbidListings() {
	m.setIntercept(func(w http.ResponseWriter, r *http.Request) bool {
		if isListing(r) {
			w.WriteHeader(http.StatusForbidden)
		}
		return isListing(r)
	})
}

func (m *mirror) takeGets() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	gets := m.gets
	m.gets = nil
	return gets
}

// publish adds files that hold their own paths.
func (m *mirror) publish(paths ...string) {
	for _, path := range paths {
		write(m.t, filepath.Join(m.root, path), path)
	}
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func (m *mirror) plan(collector, from, to string, context ...Kind) *Plan {
	m.t.Helper()
	plan, err := m.client.Plan(m.t.Context(), Request{collector, at(from), at(to), context})
	if err != nil {
		m.t.Fatal(err)
	}
	return plan
}

func (m *mirror) fetch(plan *Plan) *Plan {
	m.t.Helper()
	if err := m.client.Fetch(m.t.Context(), plan, nil); err != nil {
		m.t.Fatal(err)
	}
	return plan
}

// expect compares a plan's files, each as its state and path, and then its gaps.
func (m *mirror) expect(plan *Plan, want ...string) {
	m.t.Helper()
	var got []string
	for _, f := range plan.Files {
		got = append(got, fmt.Sprint(f.State, " ", strings.TrimPrefix(f.URL, m.URL+"/")))
	}
	equal(m.t, append(got, m.describe(plan.Gaps())...), want...)
}

func (m *mirror) describe(gaps []Gap) (lines []string) {
	for _, g := range gaps {
		lines = append(lines, strings.Replace(g.String(), m.URL+"/", "", 1))
	}
	return lines
}

func equal(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func at(text string) time.Time {
	t, err := time.Parse("2006-01-02 15:04", text)
	if err != nil {
		panic(err)
	}
	return t
}

// ris names files of rrc00 such as "updates.20260301.0000".
func ris(names ...string) (paths []string) {
	for _, name := range names {
		_, timestamp, _ := strings.Cut(name, ".")
		paths = append(paths, fmt.Sprintf("ris/rrc00/%s.%s/%s.gz", timestamp[:4], timestamp[4:6], name))
	}
	return paths
}
