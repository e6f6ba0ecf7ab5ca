package store_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/rib"
)

// fault handles an insert in place of the store, to which it may pass it on.
type fault func(w http.ResponseWriter, r *http.Request, store http.Handler)

func refuse(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

func hang(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func dropReply(_ http.ResponseWriter, r *http.Request, store http.Handler) {
	store.ServeHTTP(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

// proxy stands between a test and its store, and applies a fault to inserts.
type proxy struct {
	cfg store.Config
	// failures is how many more inserts get the fault.
	failures atomic.Int64
	// table, unless "", limits the fault to inserts into that table.
	table atomic.Value
}

func newProxy(t *testing.T, cfg store.Config, f fault) *proxy {
	target, err := url.Parse(cfg.Location)
	must(t, err)
	p := &proxy{cfg: cfg}
	p.table.Store("")
	upstream := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: target.Scheme, Host: target.Host})
	upstream.ErrorLog = log.New(io.Discard, "", 0)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Query().Get("query"), fmt.Sprint("INSERT INTO ", p.table.Load())) && p.failures.Add(-1) >= 0 {
			f(w, r, upstream)
		} else {
			upstream.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	p.cfg.Location = server.URL + target.Path
	return p
}

// eventually waits for a condition. The engine runs on threads of its own and is
// reached over sockets, so these tests cannot use a fake clock.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	for !holds() {
		// The interval is short enough to catch a migration between two tables.
		if retry.Sleep(ctx, time.Millisecond) != nil {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func TestAnInsertThatIsRepeatedIsStoredOnce(t *testing.T) {
	cfg := storetest.Config(t)
	direct := storetest.OpenConfig(t, cfg)
	for name, f := range map[string]fault{"refuse": refuse, "hang": hang, "lose": dropReply} {
		p := newProxy(t, cfg, f)
		tables := []string{"routes", "peer_log", "manifest"}
		if name == "hang" {
			p.cfg.Timeout = 3 * time.Second
			tables = tables[:1]
		}
		s := storetest.OpenConfig(t, p.cfg)
		run := begin(t, s, store.RunInfo{Dataset: name})
		w := run.NewWriter()
		for id, table := range tables {
			p.table.Store(table)
			p.failures.Store(1)
			// Two days make two parts of one insert.
			must(t, w.Rows(announcements(uint32(id), noon, 3)))
			must(t, w.Rows(announcements(uint32(id), noon.AddDate(0, 0, 1), 3)))
			must(t, w.PeerEvent(store.PeerEvent{Time: noon, Input: uint32(id), Peer: peer, Kind: rib.PeerDown}))
			must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(uint32(id), table)}}))
			if p.failures.Load() >= 0 {
				t.Errorf("%s: the insert into %s was not repeated", name, table)
			}
		}
		for view, each := range map[string]int{"verdicts": 6, "peer_events": 1, "inputs": 1} {
			expect(t, direct, fmt.Sprintf("SELECT count() FROM %s WHERE dataset = '%s'", view, name), fmt.Sprint(each*len(tables)))
		}
	}
}

func TestARunThatLostABatchCommitsNothing(t *testing.T) {
	full := func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(w, "Code: 243. DB::Exception: Cannot reserve 1.00 MiB, not enough space. (NOT_ENOUGH_SPACE)", http.StatusInternalServerError)
	}
	p := newProxy(t, storetest.Config(t), full)
	s := storetest.OpenConfig(t, p.cfg)
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	w := run.NewWriter()
	must(t, w.Rows(announcements(0, noon, 3)))
	p.failures.Store(1000)
	if err := w.Flush(t.Context()); err == nil || !strings.Contains(err.Error(), "not enough space") {
		t.Fatalf("flushing gave %v", err)
	}
	p.failures.Store(0)
	if w.Rows(announcements(0, noon, 3)) == nil || run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(0, "a")}}) == nil {
		t.Error("the run went on")
	}
	expect(t, s, "SELECT count() FROM inputs", "0")
}

func TestALiveRunSpoolsAcrossARestartAndReplaysOnce(t *testing.T) {
	p := newProxy(t, storetest.Config(t), dropReply)
	s := storetest.OpenConfig(t, p.cfg)
	run := begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	p.failures.Store(1 << 30)
	for i := range 3 {
		must(t, run.NewWriter().Rows(announcements(7, noon.Add(time.Duration(i)*time.Second), 10)))
		must(t, run.NewWriter().Flush(t.Context()))
	}
	err := run.Commit(t.Context(), store.Commit{
		Observations: []detect.Observation{observation("x", 1, noon, noon)},
		Checkpoints:  []store.Checkpoint{{Save: func(io.Writer) error { return nil }}},
	})
	h := run.Health()
	if !errors.Is(err, store.ErrCheckpointSkipped) || h.Err == nil || h.SpooledBatches != 4 || h.SpooledBytes == 0 {
		t.Fatalf("commit gave %v, with health %+v", err, h)
	}
	must(t, run.NewWriter().Rows(announcements(0, noon, 1)))
	must(t, run.Close(t.Context()))

	p.failures.Store(0)
	run = begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	eventually(t, "the spool is empty", func() bool { return run.Health() == store.Health{} })
	expect(t, s, "SELECT count() FROM verdicts", "31")
	expectObservations(t, s, time.Time{}, time.Time{}, "x1 ")
}

func TestAFullSpoolHoldsWritersBack(t *testing.T) {
	p := newProxy(t, storetest.Config(t), refuse)
	p.cfg.SpoolLimit = 1
	p.cfg.FlushInterval = 10 * time.Millisecond
	s := storetest.OpenConfig(t, p.cfg)
	run := begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	p.failures.Store(1 << 30)
	must(t, run.NewWriter().Rows(announcements(0, noon, 5)))
	eventually(t, "the periodic flush has spooled the rows", func() bool { return run.Health().SpooledBatches == 1 })
	must(t, run.NewWriter().Rows(announcements(0, noon, 5)))
	eventually(t, "the run is blocked", func() bool { return run.Health().Blocked })

	p.failures.Store(0)
	must(t, run.NewWriter().Flush(t.Context()))
	must(t, run.Close(t.Context()))
	expect(t, s, "SELECT count() FROM verdicts", "10")
}

func TestClosingALiveRunOnAStoreThatHangsSpools(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	p := newProxy(t, storetest.Config(t), func(w http.ResponseWriter, r *http.Request, h http.Handler) {
		cancel()
		hang(w, r, h)
	})
	p.cfg.Timeout, p.cfg.FlushInterval = time.Hour, time.Hour
	run := begin(t, storetest.OpenConfig(t, p.cfg), store.RunInfo{Dataset: "d", Live: true})
	p.failures.Store(1 << 30)
	must(t, run.NewWriter().Rows(announcements(0, noon, 5)))
	if err := run.Close(ctx); err != nil || run.Health().SpooledBatches != 1 {
		t.Errorf("closing gave %v, with health %+v", err, run.Health())
	}
}

func TestSeveralWritersShareANewStore(t *testing.T) {
	cfg := storetest.Config(t)
	var writers errgroup.Group
	for i := range 4 {
		writers.Go(func() error {
			s, err := store.Open(t.Context(), cfg)
			if err != nil {
				return err
			}
			defer func() { _ = s.Close() }()
			run, err := s.BeginRun(t.Context(), store.RunInfo{Dataset: "d"})
			if err != nil {
				return err
			}
			// Each has a file of its own, and one that all the others have too.
			w := run.NewWriter()
			return errors.Join(w.Rows(announcements(0, noon, 100)), w.Rows(announcements(1, noon, 7)),
				run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(0, fmt.Sprint(i)), input(1, "shared")}}),
				run.Close(t.Context()))
		})
	}
	must(t, writers.Wait())
	expect(t, storetest.OpenConfig(t, cfg), "SELECT count(), uniqExact(run) FROM verdicts", "407\t4")
}

func TestCredentialsComeFromTheEnvironmentAndStayOutOfMessages(t *testing.T) {
	t.Setenv("LEAKSCOPE_CLICKHOUSE_USER", "reader")
	t.Setenv("LEAKSCOPE_CLICKHOUSE_PASSWORD", "hunter2")
	var got atomic.Value
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		got.Store(user + ":" + password)
		http.Error(w, "Code: 516. DB::Exception: reader: Authentication failed. (AUTHENTICATION_FAILED)", http.StatusForbidden)
	}))
	_, refused := store.Open(t.Context(), store.Config{Location: server.URL})
	server.Close()
	_, gone := store.Open(t.Context(), store.Config{Location: server.URL})
	if got.Load() != "reader:hunter2" {
		t.Errorf("the server got %v", got.Load())
	}
	for want, err := range map[string]error{"set LEAKSCOPE_CLICKHOUSE_USER": refused, "no answer from": gone} {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q and no password", err, want)
		}
	}
}

func TestALiveRunStoresALargeTableAtItsEnd(t *testing.T) {
	cfg := storetest.Config(t)
	cfg.FlushInterval = time.Hour
	s := storetest.OpenConfig(t, cfg)
	w := begin(t, s, store.RunInfo{Dataset: "d", Live: true}).NewWriter()
	for _, routes := range []int{60_000, 60_000, 10} {
		must(t, w.Rows(announcements(0, noon, routes)))
		must(t, w.PeerEvent(store.PeerEvent{Time: noon, Kind: rib.EndOfRIB}))
	}
	eventually(t, "the first two tables are stored", func() bool { return storetest.Rows(t, s, "SELECT count() FROM verdicts") == "120000" })
}
