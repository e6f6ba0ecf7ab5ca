package bmpfeed

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/rpki"
)

// The prefix ours has a ROA for AS64496.
const ours, other, third = "203.0.113.0/24", "198.51.100.0/24", "192.0.2.0/24"

// rig is the routers of a daemon, with their rows kept as text.
type rig struct {
	*testing.T
	*source.Group
	routers  *Routers
	dir      string
	clock    lab.Clock
	settings Settings
	// fakeTime says that connections are in memory, so that time can be faked.
	fakeTime bool
	// dial connects from a loopback address, and sends the Initiation message.
	dial func(from, sysName string) *lab.Speaker
	halt func()
	// address is that of the listener, and tls its settings.
	address  string
	tls      *tls.Config
	setAside int

	// beforeRows, if set, sees each batch of rows first.
	beforeRows func(*store.Rows)
	mu         sync.Mutex
	rows       []string
}

// newRig has a real listener and the real clock.
func newRig(t *testing.T, adjust ...func(*rig)) *rig {
	t.Parallel()
	return startRig(t, adjust...)
}

// withFakeTime runs a test in which time passes only while everything waits.
func withFakeTime(t *testing.T, test func(*rig), adjust ...func(*rig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		test(startRig(t, append(adjust, func(r *rig) { r.fakeTime = true })...))
	})
}

func startRig(t *testing.T, adjust ...func(*rig)) *rig {
	r := &rig{T: t, dir: t.TempDir(), settings: Settings{MaxConnections: 9, MaxRouters: 9, MaxMessage: 4096, MaxPeers: 9, MaxRoutes: 99}}
	for _, change := range adjust {
		change(r)
	}
	r.begin()
	t.Cleanup(func() { r.halt() })
	return r
}

func (r *rig) begin() {
	log := slog.New(slog.NewTextHandler(r.Output(), nil))
	sources := source.NewGroup(source.Options{
		Sink: r, CheckpointDir: r.dir, Incidents: new(incidents.Current), Now: r.clock.Now, Fail: func(err error) { r.Error(err) },
	}, source.Settings{PurgeAfter: time.Hour, CheckpointEvery: time.Hour})
	vrp := rpki.VRP{Prefix: netip.MustParsePrefix(ours), MaxLength: 24, AS: 64496}
	sources.SetData(contextdata.Set{contextdata.RPKI.Kind: rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{vrp}})})
	saved, err := Load(r.dir, func(statefile.Aside) { r.setAside++ })
	if err != nil {
		r.Fatal(err)
	}
	routers, err := Open(saved, sources, r.settings, log)
	if err != nil {
		r.Fatal(err)
	}
	r.Group, r.routers = sources, routers

	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	if r.fakeTime {
		r.serveInMemory(ctx, &serving)
	} else {
		r.serveOnLoopback(ctx, &serving, log)
	}
	r.halt = sync.OnceFunc(func() {
		cancel()
		serving.Wait()
		if err := sources.Close(); err != nil {
			r.Error(err)
		}
	})
}

func (r *rig) serveOnLoopback(ctx context.Context, serving *sync.WaitGroup, log *slog.Logger) {
	listener, err := station.Listen("127.0.0.1:0", station.Policy{MaxConnections: r.settings.MaxConnections, TLS: r.tls}, log)
	if err != nil {
		r.Fatal(err)
	}
	serving.Go(func() { listener.Serve(ctx, r.routers.Serve, r.routers.Refused) })
	r.address = listener.Addr().String()
	r.dial = func(from, sysName string) *lab.Speaker {
		return lab.ConnectFrom(r, from, listener.Addr().String(), sysName)
	}
}

func (r *rig) serveInMemory(ctx context.Context, serving *sync.WaitGroup) {
	r.dial = func(from, sysName string) *lab.Speaker {
		routerEnd, stationEnd := net.Pipe()
		serving.Go(func() {
			defer stationEnd.Close()
			defer context.AfterFunc(ctx, func() { _ = stationEnd.Close() })()
			r.routers.Serve(ctx, addressedConn{stationEnd, &net.TCPAddr{IP: net.ParseIP(from)}})
		})
		conn := &bufferedConn{Conn: routerEnd, queue: make(chan []byte, 100)}
		conn.closeQueue = sync.OnceFunc(func() { close(conn.queue) })
		go conn.forward()
		if sysName == noInitiation {
			r.Cleanup(func() { _ = conn.Close() })
			s := lab.Speak(r, discardingConn{conn}, "")
			s.Conn, s.Writer = conn, bmpgen.NewWriter(conn)
			return s
		}
		return lab.Speak(r, conn, sysName)
	}
}

// noInitiation, as a sysName under fake time, makes a router skip that message.
const noInitiation = "-"

type discardingConn struct{ net.Conn }

func (discardingConn) Write(p []byte) (int, error) { return len(p), nil }

type addressedConn struct {
	net.Conn
	remote net.Addr
}

func (c addressedConn) RemoteAddr() net.Addr { return c.remote }

// bufferedConn lets a writer go on while the other end is not reading, as TCP does.
type bufferedConn struct {
	net.Conn
	queue      chan []byte
	closeQueue func()
}

func (c *bufferedConn) Write(p []byte) (int, error) {
	c.queue <- append([]byte(nil), p...)
	return len(p), nil
}

// Close takes effect once what was written has been read.
func (c *bufferedConn) Close() error {
	c.closeQueue()
	return nil
}

func (c *bufferedConn) forward() {
	for p := range c.queue {
		_, _ = c.Conn.Write(p) // The station may have hung up.
	}
	_ = c.Conn.Close()
}

func (r *rig) Rows(rows *store.Rows) error {
	if r.beforeRows != nil {
		r.beforeRows(rows)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, route := range rows.Routes {
		r.rows = append(r.rows, fmt.Sprint(rows.Source, " ", rows.Event, " ", route.NLRI.Prefix, " ", route.Verdict.ROV))
	}
	return nil
}

func (r *rig) PeerEvent(store.PeerEvent) error { return nil }

func (r *rig) written() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Join(r.rows, "\n")
}

// connect also sends a table, as pairs of prefix and path.
func (r *rig) connect(sysName string, routes ...string) *lab.Speaker {
	r.Helper()
	s := r.dial("127.0.0.1", sysName)
	s.Table(routes...)
	return s
}

// describe gives each router's name, connection and routes: "edge1 on 2, edge2 off 0".
func (r *rig) describe() string {
	var routers []string
	for _, s := range r.Status() {
		routers = append(routers, fmt.Sprint(s.Name, map[bool]string{true: " on ", false: " off "}[s.Connected], s.Routes))
	}
	return strings.Join(routers, ", ")
}

// shows waits until the routers are as described.
func (r *rig) shows(want string) {
	r.Helper()
	defer func() { r.Log("the routers are:", r.describe()) }()
	lab.Await(r, want, func() bool { return r.describe() == want })
}

// after lets fake time pass, and checks how the routers are at that very moment.
func (r *rig) after(d time.Duration, want string) {
	r.Helper()
	time.Sleep(d)
	synctest.Wait()
	if got := r.describe(); got != want {
		r.Fatalf("after %s the routers are %q, want %q", d, got, want)
	}
}
