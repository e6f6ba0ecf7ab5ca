package bmpfeed

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/rpki"
)

// The prefix ours has a ROA for AS64496.
const ours, other, third = "203.0.113.0/24", "198.51.100.0/24", "192.0.2.0/24"

// rig is a fleet behind a real listener, with its rows kept as text.
type rig struct {
	*testing.T
	*Fleet
	dir      string
	clock    lab.Clock
	settings Settings
	board    *incidents.Board
	address  string
	halt     func()

	// before, if set, is called for each batch of rows.
	before func(*store.Rows)
	mu     sync.Mutex
	rows   []string
}

func newRig(t *testing.T, adjust ...func(*rig)) *rig {
	t.Parallel()
	r := &rig{T: t, dir: t.TempDir(), board: new(incidents.Board), settings: Settings{
		MaxRouters: 9, MaxMessage: 4096, MaxPeers: 9, MaxRoutes: 99, PurgeAfter: time.Hour, CheckpointEvery: time.Hour,
	}}
	for _, change := range adjust {
		change(r)
	}
	r.begin()
	t.Cleanup(func() { r.halt() })
	return r
}

func (r *rig) options() Options {
	log := slog.New(slog.NewTextHandler(r.Output(), nil))
	return Options{Dir: r.dir, Sink: r, Board: r.board, Now: r.clock.Now, Log: log, Fail: func(err error) { r.Error(err) }}
}

func (r *rig) begin() {
	f, err := Open(r.options(), r.settings)
	if err != nil {
		r.Fatal(err)
	}
	r.Fleet = f
	r.SetContext(withROA(ours, 64496))
	listener, err := station.Listen("127.0.0.1:0", station.Policy{MaxConnections: 99}, f.opts.Log)
	if err != nil {
		r.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { listener.Serve(ctx, f.Serve) })
	r.address, r.halt = listener.Addr().String(), sync.OnceFunc(func() {
		cancel()
		serving.Wait()
		if err := f.Close(); err != nil {
			r.Error(err)
		}
	})
}

func withROA(prefix string, as uint32) contextdata.Set {
	vrp := rpki.VRP{Prefix: netip.MustParsePrefix(prefix), MaxLength: 24, AS: as}
	return contextdata.Set{contextdata.RPKI.Kind: rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{vrp}})}
}

func (r *rig) Rows(rows *store.Rows) error {
	if r.before != nil {
		r.before(rows)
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

func (r *rig) connect(sysName string, routes ...string) *lab.Speaker {
	r.Helper()
	s := lab.Connect(r, r.address, sysName)
	s.Table(routes...)
	return s
}

// shows waits until the routers are as described: "edge1 on 2, edge2 off 0".
func (r *rig) shows(want string) {
	r.Helper()
	var got []string
	defer func() { r.Log("the routers are:", got) }()
	lab.Await(r, want, func() bool {
		got = nil
		for _, s := range r.Status() {
			got = append(got, fmt.Sprint(s.Name, map[bool]string{true: " on ", false: " off "}[s.Connected], s.Routes))
		}
		return strings.Join(got, ", ") == want
	})
}

// incident waits until the board has one incident, and it is open or not.
func (r *rig) incident(open bool) (in detect.Incident) {
	r.Helper()
	lab.Await(r, fmt.Sprint("one incident with open = ", open), func() bool {
		all := r.board.Incidents(detect.Config{}, r.clock.Now(), 1000*time.Hour)
		if len(all) == 1 {
			in = *all[0].Whole()
		}
		return len(all) == 1 && (in.End == nil) == open
	})
	return in
}
