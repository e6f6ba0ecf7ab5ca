package serve

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/report/console"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
)

func (d *Daemon) openWeb(_ context.Context, p *plan) error {
	path, addresses := filepath.Join(d.dir, addressFile), d.Addresses()
	d.cleanup = append(d.cleanup, func() error {
		_ = os.Remove(path) // One that stays behind only names a port that does not answer.
		return nil
	})
	if err := statefile.Save(path, addressVersion, &addresses); err != nil {
		return err
	}
	return d.mountConsole(p)
}

func (d *Daemon) mountConsole(p *plan) error {
	handler, err := console.New(console.Options{
		Config: p.Console.Config, Store: d.store, Dataset: d.dataset,
		Detect: p.Detect.Config, Verify: p.Validation.Config, Live: live{d}, Log: d.Log,
	})
	if err == nil {
		d.console.Store(handler)
	}
	return err
}

func (d *Daemon) serveHTTP(ctx context.Context) {
	if d.http == nil {
		return
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", d.serveReadiness)
	mux.HandleFunc("GET "+statusPath, d.serveStatus)
	mux.Handle("GET /metrics", d.metricsHandler())
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { d.console.Load().ServeHTTP(w, r) })
	server := &http.Server{
		Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(d.http); ctx.Err() == nil {
		d.Log.Error("the HTTP listener has failed", "error", err)
	}
}

// unready says why routes that arrived now would not be judged and kept, or "".
func (d *Daemon) unready() string {
	switch p := d.plan.Load(); {
	case d.phase.Load() == starting:
		return "starting"
	case d.phase.Load() == stopping:
		return "stopping"
	case p.hasRPKI() && d.data.snapshot() == nil:
		return "no RPKI source has data"
	case d.run.Health().Blocked:
		return "the store is away and the spool is full"
	default:
		return ""
	}
}

func (d *Daemon) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	if why := d.unready(); why != "" {
		http.Error(w, why, http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}

func (d *Daemon) serveStatus(w http.ResponseWriter, r *http.Request) {
	token := d.plan.Load().token
	if token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+token)) != 1 {
		http.Error(w, "this needs console.token", http.StatusUnauthorized)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(d.Status()) // The client has gone.
}

// live is the daemon as the console sees it.
type live struct{ *Daemon }

func (l live) Reports() ([]console.PastReport, error) { return l.shelf().list() }

func (l live) OpenReport(name string) (io.ReadCloser, error) { return l.shelf().open(name) }

func (l live) Status() (s console.Status) {
	whole := l.Daemon.Status()
	for _, feed := range whole.Routers {
		r := console.Router{Name: feed.Name, Description: feed.Description, Connected: feed.Connected, Since: feed.Since, LastMessage: feed.LastMessage}
		if feed.Address.IsValid() {
			r.Address = feed.Address.String()
		}
		for _, p := range feed.Peers {
			r.Peers = append(r.Peers, console.Peer{
				Addr: p.Addr, AS: p.AS, Distinguisher: p.Distinguisher, View: p.View, Role: p.Role,
				Up: p.State == bmpfeed.Up || p.State == bmpfeed.Loading, Dumping: p.State == bmpfeed.Loading, Routes: p.Routes,
			})
		}
		s.Routers = append(s.Routers, r)
	}
	for _, source := range whole.RPKI {
		s.RPKI = append(s.RPKI, console.RPKISource{Name: source.Name, Updated: source.LastRead, Problem: problems(source), VRPs: source.VRPs, ASPAs: source.ASPAs})
	}
	return s
}
