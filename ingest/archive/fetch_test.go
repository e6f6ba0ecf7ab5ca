package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	dumpName = "bview.20260301.0000.gz"
	dumpPath = "ris/rrc00/2026.03/" + dumpName
)

// dumpPlan has one file.
func (m *mirror) dumpPlan() *Plan { return m.plan("rrc00", "2026-03-01 00:00", "2026-03-01 00:01") }

func newDumpMirror(t *testing.T) *mirror {
	return newMirror(t, dumpPath, "ris/rrc00/2026.03/updates.20260309.0000.gz", "ris/rrc00/2026.02/updates.20260201.0000.gz")
}

// cutWriter breaks the connection after some bytes of the body.
type cutWriter struct {
	http.ResponseWriter
	limit int
}

func (w cutWriter) Write(p []byte) (int, error) {
	if len(p) <= w.limit {
		return w.ResponseWriter.Write(p)
	}
	_, _ = w.ResponseWriter.Write(p[:w.limit])
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	panic(http.ErrAbortHandler)
}

func (m *mirror) cutAfter(limit int) {
	m.setIntercept(func(w http.ResponseWriter, r *http.Request) bool {
		http.ServeFile(cutWriter{w, limit}, r, filepath.Join(m.root, r.URL.Path))
		return true
	})
}

func TestDownloadsAreCached(t *testing.T) {
	m := newDumpMirror(t)
	plan, last := m.dumpPlan(), Progress{}
	if err := m.client.Fetch(t.Context(), plan, func(p Progress) { last = p }); err != nil || last != (Progress{1, 1, int64(len(dumpPath))}) {
		t.Fatalf("%v after %+v", err, last)
	}
	equal(t, m.cached(m.fetch(m.dumpPlan()), Dump), dumpPath)
	equal(t, m.takeGets(), dumpName)
	if left, _ := filepath.Glob(filepath.Join(filepath.Dir(plan.Files[0].Path), ".bview*")); len(left) > 0 {
		t.Errorf("left behind: %q", left)
	}
}

func TestCutDownloadResumesWhileItProgresses(t *testing.T) {
	m := newDumpMirror(t)
	plan := m.dumpPlan()
	m.cutAfter(9)
	equal(t, m.cached(m.fetch(plan), Dump), dumpPath)
	equal(t, m.takeGets(), dumpName, dumpName+" bytes=9-", dumpName+" bytes=18-", dumpName+" bytes=27-", dumpName+" bytes=36-")
}

func TestPartFromAnEarlierRun(t *testing.T) {
	for _, tt := range []struct {
		name, content string
		ignoreRange   bool
		gets          []string
	}{
		{"unchanged", "", false, []string{dumpName + " bytes=9-"}},
		{"no ranges", "", true, []string{dumpName + " bytes=9-"}},
		{"replaced", "another file altogether", false, []string{dumpName + " bytes=9-", dumpName}},
		{"shorter", "short", false, []string{dumpName + " bytes=9-", dumpName}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			m := newDumpMirror(t)
			plan, want := m.dumpPlan(), dumpPath
			m.cutAfter(9)
			m.client.cfg.Retries = 0
			if err := m.client.Fetch(t.Context(), plan, nil); !errors.Is(err, io.ErrUnexpectedEOF) || exists(plan.Files[0].Path) {
				t.Fatalf("a cut download gives %v", err)
			}
			m.takeGets()
			m.setIntercept(func(_ http.ResponseWriter, r *http.Request) bool {
				if tt.ignoreRange {
					r.Header.Del("Range")
				}
				return false
			})
			if tt.content != "" {
				want = tt.content
				write(t, filepath.Join(m.root, dumpPath), want)
			}
			if got, _ := os.ReadFile(m.fetch(plan).Files[0].Path); string(got) != want {
				t.Errorf("got %q", got)
			}
			equal(t, m.takeGets(), tt.gets...)
		})
	}
}

func TestFailingServers(t *testing.T) {
	status := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
	}
	for _, tt := range []struct {
		want     string
		attempts int32
		serve    http.HandlerFunc
	}{
		{"503 Service Unavailable", 3, status(http.StatusServiceUnavailable)},
		{"429 Too Many Requests", 3, status(http.StatusTooManyRequests)},
		{"403 Forbidden", 1, status(http.StatusForbidden)},
		{"unasked", 3, status(http.StatusPartialContent)},
		{"web page", 3, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>Please log in") }},
		{"limit of 8 GiB", 1, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", fmt.Sprint(1<<40)) }},
		{"too many redirects", maxRedirects, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.Path, http.StatusFound) }},
	} {
		m := newDumpMirror(t)
		plan := m.dumpPlan()
		var attempts atomic.Int32
		m.setIntercept(func(w http.ResponseWriter, r *http.Request) bool {
			attempts.Add(1)
			tt.serve(w, r)
			return true
		})
		err := m.client.Fetch(t.Context(), plan, nil)
		if err == nil || !strings.Contains(err.Error(), tt.want) || !strings.Contains(err.Error(), dumpPath) ||
			attempts.Load() != tt.attempts || exists(plan.Files[0].Path) {
			t.Errorf("%s: %v after %d attempts", tt.want, err, attempts.Load())
		}
	}
}

func TestSilentServerAndCancellation(t *testing.T) {
	m := newDumpMirror(t)
	plan := m.dumpPlan()
	m.setIntercept(func(w http.ResponseWriter, r *http.Request) bool {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
		return true
	})
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := m.client.Fetch(ctx, plan, nil); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("cancelled: %v", err)
	}
	m.client.cfg.Timeout = 20 * time.Millisecond
	if err := m.client.Fetch(t.Context(), plan, nil); err == nil || !strings.Contains(err.Error(), "silent for 20ms") {
		t.Errorf("silent: %v", err)
	}
}

func TestSharedCacheDownloadsOnce(t *testing.T) {
	m := newDumpMirror(t)
	var fetchers sync.WaitGroup
	for _, plan := range []*Plan{m.dumpPlan(), m.dumpPlan(), m.dumpPlan()} {
		fetchers.Go(func() {
			if err := m.client.Fetch(t.Context(), plan, nil); err != nil {
				t.Error(err)
			}
			equal(t, m.cached(plan, Dump), dumpPath)
		})
	}
	fetchers.Wait()
	equal(t, m.takeGets(), dumpName)
}
