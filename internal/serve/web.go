package serve

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/console"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/internal/serve/schedule"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rpki"
)

// web is the daemon's HTTP server: the console, status, metrics and health checks.
type web struct {
	daemon  *Daemon
	console atomic.Pointer[console.Console]
}

func newWeb(d *Daemon) (*web, error) {
	w := &web{daemon: d}
	return w, w.mountConsole(d.setup.Load())
}

// mountConsole replaces the console with one that has a setup's settings.
func (w *web) mountConsole(s *setup) error {
	d := w.daemon
	handler, err := console.New(console.Options{
		Config: s.Console.Config, Store: d.storage.store, Dataset: d.dataset,
		Detect: s.Detect.Config, Override: s.Override, Contacts: s.Contacts, Verify: s.Validation.Config, Live: live{d}, Log: d.Log,
		Version: d.Version, Files: s.ListFiles(),
	})
	if err != nil {
		return err
	}
	w.console.Store(handler)
	return nil
}

// serve answers requests until ctx ends. The listener is nil if HTTP is off.
func (w *web) serve(ctx context.Context, listener net.Listener) {
	if listener == nil {
		return
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(out, "ok") })
	mux.HandleFunc("GET /readyz", w.serveReadiness)
	mux.HandleFunc("GET "+statusPath, w.serveStatus)
	mux.Handle("GET /metrics", metricsHandler(w.daemon))
	mux.HandleFunc("/", func(out http.ResponseWriter, r *http.Request) { w.console.Load().ServeHTTP(out, r) })
	err := console.Serve(ctx, listener, mux, w.daemon.setup.Load().Console.Config, w.daemon.Log)
	if ctx.Err() == nil {
		w.daemon.Log.Error("the HTTP listener has failed", "error", err)
	}
}

func (w *web) serveReadiness(out http.ResponseWriter, _ *http.Request) {
	if why := w.daemon.whyNotReady(); why != "" {
		http.Error(out, why, http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(out, "ok")
}

func (w *web) serveStatus(out http.ResponseWriter, r *http.Request) {
	if !w.console.Load().Admit(out, r) {
		return
	}
	out.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(out).Encode(w.daemon.Status()) // An error means that the client has gone.
}

// live is the daemon as the console sees it.
type live struct{ daemon *Daemon }

// Health has the problems of the status, and the sources that it lists as disconnected.
func (l live) Health() console.Health {
	status, setup := l.daemon.Status(), l.daemon.setup.Load()
	all := status.allProblems()
	for i := range status.Sources {
		s := &status.Sources[i]
		// A feed of several collectors reports an outage once for all.
		if s.Connected || s.Problem != "" || s.Via != "" || retired(setup, s, status.Time) {
			continue
		}
		text := "it has not connected since the daemon started"
		if s.Since.After(status.Started) {
			text = "changes to its routes have gone unseen since " + s.Since.UTC().Format(time.DateTime) + " UTC"
		}
		if i := slices.IndexFunc(all, func(p problem.Problem) bool { return p.Warning && p.Kind.OfFeed() && p.Name == s.Name }); i >= 0 {
			text += "; " + all[i].Text
			all = slices.Delete(all, i, i+1)
		}
		all = append(all, problem.Problem{Kind: problem.Disconnected, Name: s.Name, Text: text})
	}
	return console.Health{Problems: all, Incidents: *l.daemon.alerts.latest.Load(), Spooled: status.Store.SpooledBatches > 0}
}

func (l live) Sources() []source.Status { return l.daemon.intake.status() }

func (l live) RPKI() []rpkifeed.Status { return l.daemon.data.rpkiStatus() }

func (l live) Snapshot() *rpki.Snapshot { return contextdata.RPKI.In(l.daemon.data.inUse()) }

func (l live) Schedules() []schedule.Status { return l.daemon.reports.scheduler.Status() }

func (l live) Reports() ([]console.PastReport, error) { return l.daemon.reports.past.list() }

func (l live) OpenReport(name string) (io.ReadCloser, error) { return l.daemon.reports.past.open(name) }
