package serve

import (
	"encoding/json"
	"html"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// overviewAnswer is what the tests read of /api/v1/overview.
type overviewAnswer struct {
	Rows int
	Live struct {
		Peers, Tables int
		PeersUp       int `json:"peers_up"`
	}
	Problems []problem.Problem
}

func (r *rig) overview() (o overviewAnswer) {
	r.Helper()
	_, body := r.get("/api/v1/overview")
	r.check(json.Unmarshal([]byte(body), &o))
	return o
}

// page returns the text of a page that must have the status.
func (r *rig) page(path string, status int) string {
	r.Helper()
	got, body := r.get(path)
	if got != status {
		r.Errorf("%s has the status %d, want %d", path, got, status)
	}
	return html.UnescapeString(body)
}

func TestTheConsoleHasEveryProblemOfTheStatus(t *testing.T) {
	r := newRig(t)
	r.start(listening + "  alerts: {silent_after: 10m}\n  routers: [{name: core, dial: '" + lab.FreeAddress(t) + "'}, {name: awaited, address: 127.0.0.9}]\n")
	r.connect("edge1", ours, "64496")
	r.stores("SELECT count() FROM verdicts", "1")
	r.clock.Jump(time.Hour)
	lab.Await(t, "the dial to fail", func() bool {
		return slices.ContainsFunc(r.Status().allProblems(), func(p problem.Problem) bool { return p.Name == "core" })
	})
	known := r.Status().allProblems()
	for _, path := range []string{"/", "/routers"} {
		text := r.page(path, http.StatusOK)
		contains(t, text, "connection refused", "awaited", "Nothing has come from it since")
		lacks(t, text, "All quiet")
		for _, p := range known {
			contains(t, strings.ToLower(text), strings.ToLower(p.Text))
		}
	}
	for _, p := range known {
		if !slices.ContainsFunc(r.overview().Problems, func(shown problem.Problem) bool { return shown.Name == p.Name && strings.Contains(shown.Text, p.Text) }) {
			t.Errorf("the API lacks %+v", p)
		}
	}
	contains(t, r.page("/api/v1/incidents", http.StatusOK), `"problems":[{"kind":"feed.disconnected","name":"awaited"`, "connection refused")
}

func TestTheConsoleAnswersWithoutTheStore(t *testing.T) {
	r := newRig(t)
	r.start(listening + atOnce)
	edge1 := r.connect("edge1", ours, "64496")
	edge1.Announce(ours, "64511")
	r.receives("incident.opened")
	r.stores("SELECT count() FROM observations", "1")
	for _, fault := range []*atomic.Bool{&r.shut, &r.mute} {
		fault.Store(true)
		contains(t, r.page("/", http.StatusOK), "The store is unreachable", "AS64511")
		contains(t, r.page("/routers", http.StatusOK), "The store is unreachable", "edge1")
		contains(t, r.page("/api/v1/routers", http.StatusOK), "edge1")
		contains(t, r.page("/api/v1/overview", http.StatusServiceUnavailable), `"kind":"store.away"`)
		contains(t, r.page("/incidents", http.StatusServiceUnavailable), "The store is unreachable")
		if fault == &r.shut {
			for _, path := range []string{"/peers", "/network?as=64496", "/as/64496", "/prefix/" + ours, "/incidents/0123456789ab", "/search?q=203.0.113.1"} {
				contains(t, r.page(path, http.StatusServiceUnavailable), "The store is unreachable")
			}
		}
		fault.Store(false)
	}
	contains(t, r.page("/incidents", http.StatusOK), "AS64511")

	// Once the daemon knows of the outage too, it is still one problem.
	r.shut.Store(true)
	edge1.Withdraw(ours)
	r.awaitStore(false)
	if text := r.page("/api/v1/routers", http.StatusOK) + r.page("/api/v1/overview", http.StatusServiceUnavailable); strings.Count(text, `"kind":`) != 2 {
		t.Errorf("the two answers should have one problem each:\n%s", text)
	}
}

func TestTheConsoleCountsARealRoutersPeersAndOldRoutes(t *testing.T) {
	dir := testenv.Data(t, "bmp")
	r := newRig(t)
	r.start(listening)
	stream, err := os.ReadFile(filepath.Join(dir, "juniper-mx204-all-ribs.bmp"))
	r.check(err)
	conn, err := net.Dial("tcp", r.Addresses().BMP)
	r.check(err)
	defer conn.Close()
	_, err = conn.Write(stream)
	r.check(err)
	lab.Await(t, "the whole stream", func() bool {
		return slices.ContainsFunc(r.Status().Sources, func(s source.Status) bool { return s.Bytes == int64(len(stream)) && !s.Loading })
	})
	// The routes' timestamps are months old, and they count by when they came.
	lab.Await(t, "the routes of the last 24 hours", func() bool { return r.overview().Rows == 269 })
	if live := r.overview().Live; live.Peers != 6 || live.PeersUp != 6 || live.Tables != 13 {
		t.Errorf("the overview has %+v, want 6 peers, all up, in 13 tables", live)
	}
	lacks(t, r.page("/routers", http.StatusOK), ">down<")

	r.check(conn.Close())
	lab.Await(t, "the router to be gone", func() bool { return r.overview().Live.PeersUp == 0 })
	text := r.page("/routers", http.StatusOK)
	contains(t, text, ">stale<", "0 of 6 peers up")
	lacks(t, text, ">down<", ">up<")
}
