package serve

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

const ours, other = "203.0.113.0/24", "198.51.100.0/24"

const (
	roaForOurs = `{"roas":[{"prefix":"203.0.113.0/24","maxLength":24,"asn":64496,"ta":"test"}]}`
	baseConfig = `
store: $STORE
rpki: ["$RPKI"]
clickhouse: {flush_interval: 200ms, spool_dir: $DIR/spool}
serve:
  state: $DIR/state
  http: {listen: "127.0.0.1:0"}
  rpki: {file_interval: 50ms}
  webhook: $HOOK
`
	listening = `  bmp: {listen: "127.0.0.1:0"}` + "\n"
)

// rig is a daemon on a real store, which it reaches through a gate that can be shut.
type rig struct {
	*testing.T
	*Daemon
	dir   string
	rpki  string
	log   logBuffer
	clock lab.Clock
	hook  *inbox.Inbox
	// db is the store without the gate.
	db   *store.Store
	gate string
	shut atomic.Bool
	// mute makes the gate answer no query until it is cleared.
	mute atomic.Bool
	// noCommits makes the gate refuse the first insert of each commit.
	noCommits atomic.Bool
	// hangs makes it answer no insert of routes, and hung counts those.
	hangs atomic.Bool
	hung  atomic.Int32
	halt  func()
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	return newLoneRig(t)
}

// newLoneRig is for a test that must have the process to itself.
func newLoneRig(t *testing.T) *rig {
	r := &rig{T: t, dir: t.TempDir(), hook: inbox.HTTP(t), halt: func() {}}
	cfg := storetest.Config(t)
	r.db = storetest.OpenConfig(t, cfg)
	location, err := url.Parse(cfg.Location)
	r.check(err)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: location.Scheme, Host: location.Host})
	proxy.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	gate := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body) // A body that is cut short fails in the store.
		req.Body = io.NopCloser(bytes.NewReader(body))
		sql := req.URL.Query().Get("query") + string(body)
		for r.mute.Load() && req.Context().Err() == nil {
			_ = retry.Sleep(req.Context(), 10*time.Millisecond)
		}
		if r.hangs.Load() && strings.Contains(sql, "INSERT INTO routes") {
			r.hung.Add(1)
			<-req.Context().Done()
		} else if r.shut.Load() || r.noCommits.Load() && strings.Contains(sql, "INSERT INTO observation_log") {
			http.Error(w, "unreachable", http.StatusBadGateway)
		} else {
			proxy.ServeHTTP(w, req)
		}
	}))
	t.Cleanup(gate.Close)
	t.Cleanup(func() { r.halt() })
	r.gate = gate.URL + location.Path
	r.rpki = filepath.Join(r.dir, "rpki.json")
	r.write("rpki.json", roaForOurs)
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) write(name, content string) { lab.Write(r.T, filepath.Join(r.dir, name), content) }

// load reads the base configuration, with more lines after its section serve.
func (r *rig) load(more string) (*config.Config, error) {
	r.write("config.yaml", strings.NewReplacer("$STORE", r.gate, "$RPKI", r.rpki, "$DIR", r.dir, "$HOOK", r.hook.Address).Replace(baseConfig+more))
	return config.Load(filepath.Join(r.dir, "config.yaml"), nil)
}

// start stops the daemon if it runs, and returns once a new one is running.
func (r *rig) start(more string) {
	r.Helper()
	r.halt()
	cfg, err := r.load(more)
	r.check(err)
	log := slog.New(slog.NewTextHandler(io.MultiWriter(r.Output(), &r.log), nil))
	ctx, cancel := context.WithCancel(context.Background())
	d, err := Start(ctx, cfg, Options{Version: "test", Log: log, Now: r.clock.Now, OpenStore: func() (*store.Store, error) {
		return store.OpenOrDefer(ctx, cfg.StoreConfig(log, os.Stderr))
	}})
	done := make(chan error, 1)
	if err != nil {
		cancel()
		r.Fatal(err)
	}
	go func() { done <- d.Run(ctx) }()
	r.Daemon, r.halt = d, sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			r.Error(err)
		}
	})
	lab.Await(r.T, "the daemon", func() bool { return d.phase.Load() == running })
}

func (r *rig) connect(sysName string, routes ...string) *lab.Speaker {
	r.Helper()
	s := lab.Connect(r.T, r.Addresses().BMP, sysName)
	s.Table(routes...)
	return s
}

// hears waits until the webhook has had just these events, and returns the last.
func (r *rig) receives(events ...string) (last notify.Message) {
	r.Helper()
	lab.Await(r.T, strings.Join(events, ", "), func() bool { return len(r.hook.Items()) >= len(events) })
	var got []string
	for _, item := range r.hook.Items() {
		last = notify.Message{}
		r.check(json.Unmarshal([]byte(item.Body), &last))
		got = append(got, last.Event)
	}
	if strings.Join(got, " ") != strings.Join(events, " ") {
		r.Fatalf("the webhook received %v, want %v", got, events)
	}
	return last
}

// logBuffer keeps what every daemon of a rig has logged.
type logBuffer struct {
	sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func (r *rig) logs(text string) {
	r.Helper()
	lab.Await(r.T, text, func() bool {
		r.log.Lock()
		defer r.log.Unlock()
		return strings.Contains(r.log.text.String(), text)
	})
}

// stores waits until a query gives want.
func (r *rig) stores(sql, want string) {
	r.Helper()
	got := ""
	defer func() { r.Logf("%s gives %q", sql, got) }()
	lab.Await(r.T, want, func() bool {
		got = storetest.Rows(r.T, r.db, sql)
		return got == want
	})
}

func (r *rig) get(path string) (status int, body string) {
	r.Helper()
	resp, err := http.Get("http://" + r.Addresses().HTTP + path)
	r.check(err)
	defer resp.Body.Close()
	content, err := io.ReadAll(resp.Body)
	r.check(err)
	return resp.StatusCode, string(content)
}

func contains(t testing.TB, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}
