package bmpfeed

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
)

const (
	tick = 200 * time.Millisecond
	// loadingTicks is the silence after which tables count as whole. Unlike a
	// time, ticks do not pass while the router is held up.
	loadingTicks = 10
	// baselinePause is how long the baseline waits while tables arrive. Each peer's
	// table touches the same observations again, and every version has a cost.
	baselinePause = time.Minute
	// forgetAfter is how long a router that is gone keeps its name and history.
	forgetAfter = 30 * 24 * time.Hour
	// tablesPerPeer allows for all five views, and as many peers again that have left.
	tablesPerPeer = 10
)

// router is one router, connected or not.
type router struct {
	fleet  *Fleet
	name   string
	log    *slog.Logger
	retire context.CancelFunc
	status atomic.Pointer[Status]

	// The fleet's lock guards these two.
	identity identity
	session  *session

	// mu guards the rest.
	mu       sync.Mutex
	engine   *engine.Engine
	sink     tap
	settings *Settings
	context  *contextdata.Set
	// state is the part of the status that is kept up as things happen.
	state Status
	// reading is the session whose messages the engine is taking, or nil.
	reading *session
	// barred is when a limit last cost the router its connection.
	barred time.Time
	// loading counts down the ticks since part of an initial table came.
	loading int
	// undrained is since when the baseline has waited, or zero.
	undrained time.Time

	// saved is when a checkpoint was last tried or, until everSaved, when the router appeared.
	saved     time.Time
	everSaved bool
	// unsaved says that the checkpoint is behind, and news that what it lacks matters.
	unsaved, news bool
	// orphans are the keys of open observations that the engine does not know,
	// having been set back past their start at the time orphaned.
	orphans  map[string]bool
	orphaned time.Time
}

func (f *Fleet) newRouter(id identity) *router {
	now := f.opts.Now().UTC()
	r := &router{fleet: f, name: id.Name, identity: id, log: f.opts.Log.With("router", id.Name), settings: f.settings.Load(), saved: now}
	r.state = Status{Name: id.Name, Address: id.Address, Since: now}
	r.sink = tap{Sink: f.opts.Sink, router: id.Name}
	r.engine = engine.New(r.name, r.engineSettings(), &r.sink)
	return r
}

func (r *router) engineSettings() engine.Settings {
	return engine.Settings{Verify: r.settings.Verify, Detect: r.settings.Detect}
}

func (r *router) now() time.Time { return r.fleet.opts.Now().UTC() }

// tend does the periodic work until the router is retired or the fleet closed.
func (r *router) tend(ctx context.Context) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-ticker.C:
			r.locked(r.maintain)
			if s := r.status.Load(); !s.Connected && s.Routes == 0 && r.now().Sub(s.Since) > forgetAfter {
				r.fleet.forget(r)
			}
		}
	}
	if r.fleet.tending.Err() == nil {
		r.locked(r.leave)
	}
}

// locked does work that may use the engine. A bug that a router's data brings
// out costs that router its tables, which it will send again, and no more.
func (r *router) locked(work func() error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer func() {
		if fault := recover(); fault != nil {
			r.log.Error("internal error; please report it", "error", fault, "stack", string(debug.Stack()))
			r.reset(fmt.Sprint("internal error: ", fault))
		}
	}()
	if err := work(); err != nil {
		r.fleet.opts.Fail(err)
	}
}

// reset gives the router a new engine, and has it connect again.
func (r *router) reset(why string) {
	if r.reading != nil {
		r.reading.abort(errors.New(why))
	}
	r.engine, r.context = engine.New(r.name, r.engineSettings(), &r.sink), nil
	r.state.Problem, r.unsaved, r.news = why, true, true
	r.findOrphans(nil)
}

func (r *router) maintain() error {
	now := r.now()
	if err := r.catchUp(now); err != nil {
		return err
	}
	r.engine.Advance(now)
	routes := r.engine.Routes()
	if err := r.engine.PurgeStale(now, r.settings.PurgeAfter); err != nil {
		return err
	}
	if purged := routes - r.engine.Routes(); purged > 0 {
		r.log.Info("purged stale routes", "routes", purged)
		r.unsaved, r.news = true, true
	}
	if len(r.orphans) > 0 && now.Sub(r.orphaned) >= r.settings.PurgeAfter {
		r.endOrphans(now)
	}
	r.publish()
	r.share(r.drain(now))
	if r.checkpointDue(now) {
		r.tryCheckpoint()
	}
	if limit := tablesPerPeer * r.settings.MaxPeers; len(r.status.Load().Peers) > limit {
		why := fmt.Sprintf("it has named more than %d tables; raise serve.bmp.max_peers", limit)
		defer r.reset(why)
		return r.bar(now, why)
	}
	return nil
}

// drain returns the observations that are due: news at once, and the baseline
// when tables have stopped arriving or it has waited long enough.
func (r *router) drain(now time.Time) []detect.Observation {
	if r.undrained.IsZero() {
		r.undrained = now
	}
	if r.loading == loadingTicks && now.Sub(r.undrained).Abs() < baselinePause {
		return r.engine.DrainNews()
	}
	r.undrained = time.Time{}
	return r.engine.Drain()
}

// catchUp hands the engine any new settings and data.
func (r *router) catchUp(now time.Time) error {
	data := r.fleet.context.Load()
	if data == nil {
		return nil
	}
	if settings := r.fleet.settings.Load(); settings != r.settings {
		r.settings, r.barred = settings, time.Time{}
		r.share(r.engine.Drain())
		if err := r.engine.SetSettings(r.engineSettings()); err != nil {
			r.log.Error("cannot apply the new settings to this router; restart to do so", "error", err)
		}
		r.context = nil
	}
	if data != r.context {
		r.context, r.unsaved = data, true
		return r.engine.SetData(now, *data)
	}
	return nil
}

// share puts the engine's observations on the board.
func (r *router) share(observations []detect.Observation) {
	for i := range observations {
		delete(r.orphans, observations[i].Key)
		r.unsaved, r.news = true, true
	}
	r.fleet.opts.Board.Add(observations)
}

// bar drops a router that has passed a limit, and keeps it away for a while so
// that it does not send the same tables over and over.
func (r *router) bar(now time.Time, why string) error {
	r.log.Error("dropped a router and its routes", "why", why, "refused_for", r.settings.PurgeAfter)
	if r.reading != nil {
		r.reading.abort(errors.New(why))
	}
	r.barred, r.state.Problem, r.unsaved, r.news = now, why, true, true
	return r.engine.DropAll(now, why)
}

// leave ends all that a retired router had open.
func (r *router) leave() error {
	now := r.now()
	r.log.Info("forgot a router that is gone", "since", r.state.Since)
	err := r.engine.DropAll(now, "the router is gone")
	r.share(r.engine.Drain())
	r.endOrphans(now)
	_ = os.Remove(r.checkpointPath()) // There may be none.
	return err
}
