package bmpfeed

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/verify"
)

// Options are what a fleet works with for as long as it runs.
type Options struct {
	// Dir holds the list of routers and their checkpoints.
	Dir   string
	Sink  engine.Sink
	Board *incidents.Board
	Now   func() time.Time
	Log   *slog.Logger
	// Fail hears of an error of the sink, after which nothing can be stored.
	Fail func(error)
}

// Settings may change while a fleet runs.
type Settings struct {
	Verify verify.Config
	Detect detect.Config
	Names  []Name

	MaxRouters, MaxMessage, MaxPeers, MaxRoutes int
	PurgeAfter, CheckpointEvery                 time.Duration
	// Handover is the silence that ends a connection which another replaces. Zero means half a second.
	Handover time.Duration
	// Record is a directory for recordings, or "".
	Record string
}

// Name is the operator's name for the router at an address. A SysName limits it
// to the router that calls itself so.
type Name struct {
	Name    string
	Address netip.Addr
	SysName string
}

// Fleet is all the routers that are or were connected. It is safe for concurrent use.
type Fleet struct {
	opts     Options
	settings atomic.Pointer[Settings]
	context  atomic.Pointer[contextdata.Set]

	// tending ends the routers' periodic work.
	tending context.Context
	stop    context.CancelFunc
	tenders sync.WaitGroup

	mu      sync.Mutex
	routers []*router
}

// Open brings back the routers that Dir knows, with their routes stale. The
// board must already hold what the store has of their observations. Their
// verdicts stand until the first [Fleet.SetContext].
func Open(opts Options, settings Settings) (*Fleet, error) {
	f := &Fleet{opts: opts}
	f.Set(settings)
	known, err := loadRoster(opts.Dir)
	if err != nil {
		return nil, err
	}
	for _, id := range known {
		r := f.newRouter(id)
		if err := r.restore(); err != nil {
			return nil, err
		}
		f.routers = append(f.routers, r)
	}
	f.tending, f.stop = context.WithCancel(context.Background())
	for _, r := range f.routers {
		f.start(r)
	}
	return f, nil
}

func (f *Fleet) start(r *router) {
	ctx, retire := context.WithCancel(f.tending)
	r.retire = retire
	r.publish()
	f.tenders.Go(func() { r.tend(ctx) })
}

// Set replaces the settings. Limits on messages and peers, and the directory
// for recordings, apply from each router's next connection.
func (f *Fleet) Set(s Settings) { f.settings.Store(&s) }

// SetContext replaces the data that routes are judged with. Each router
// rescores its own routes shortly after.
func (f *Fleet) SetContext(c contextdata.Set) { f.context.Store(&c) }

// Close writes a checkpoint of each router. All connections must have ended.
func (f *Fleet) Close() error {
	f.stop()
	f.tenders.Wait()
	var errs []error
	for _, r := range f.routers {
		r.share(r.engine.Drain())
		if r.unsaved {
			errs = append(errs, r.checkpoint())
		}
	}
	return errors.Join(errs...)
}
