package serve

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/report/console"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/verify"
)

const (
	// drainTimeout is how long stopping waits for the store before it spools.
	drainTimeout = 20 * time.Second
	// deliveryGrace is how long it then waits for messages on their way.
	deliveryGrace = 5 * time.Second
)

// Options are what a daemon needs besides its configuration.
type Options struct {
	Version string
	Log     *slog.Logger
	// Now is the clock. It may jump.
	Now func() time.Time
	// OpenStore is called once the configuration is known to be good.
	OpenStore func() (*store.Store, error)
}

// Daemon is one running monitor of a data set.
type Daemon struct {
	Options
	dir     string
	dataset string
	started time.Time
	plan    atomic.Pointer[plan]
	phase   atomic.Int32
	// cleanup undoes Start, last first.
	cleanup []func() error

	bmp  *station.Listener // nil if off
	http net.Listener      // nil if off

	store   *store.Store
	run     *store.Run
	endRun  context.CancelFunc
	data    *data
	fleet   *bmpfeed.Fleet
	board   incidents.Board
	tracker *alert.Tracker
	outbox  *notify.Outbox
	reports *schedule.Scheduler
	console atomic.Pointer[console.Console]

	dialled   tasks[config.Router]
	followed  tasks[config.Follow]
	followers sync.Map // source to *bmpfeed.Status
	incidents atomic.Pointer[[]*incidents.Heading]
	alerted   atomic.Int64
	// These three belong to raiseAlerts.
	alertsFailing bool
	storeWell     time.Time
	// unreadable says since when each RPKI source has been so.
	unreadable map[string]time.Time

	// committing makes a commit wait for the one under way.
	committing sync.Mutex

	reloads      chan reload
	reloadFailed atomic.Bool
	failed       chan error
}

// The phases of a daemon's life.
const (
	starting int32 = iota
	running
	stopping
)

// Start checks the configuration, binds the listeners and restores the state of
// the last run. After a nil error the caller must call [Daemon.Run].
func Start(ctx context.Context, cfg *config.Config, opts Options) (*Daemon, error) {
	d := &Daemon{
		Options: opts, dir: cfg.StateDir(), dataset: cfg.Dataset, started: opts.Now().UTC(),
		unreadable: map[string]time.Time{}, reloads: make(chan reload), failed: make(chan error, 1),
	}
	p, err := newPlan(cfg, opts.Now, opts.Log, nil)
	if err != nil {
		return nil, err
	}
	d.plan.Store(p)
	d.storeWell = d.started
	for _, step := range []func(context.Context, *plan) error{d.listen, d.openStore, d.lock, d.beginRun, d.openMessages, d.openFleet, d.openWeb} {
		if err := step(ctx, p); err != nil {
			return nil, errors.Join(err, d.close())
		}
	}
	return d, nil
}

func (d *Daemon) close() error {
	var errs []error
	for i := len(d.cleanup) - 1; i >= 0; i-- {
		if err := d.cleanup[i](); !errors.Is(err, net.ErrClosed) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

func (d *Daemon) openStore(context.Context, *plan) (err error) {
	d.store, err = d.OpenStore()
	if err == nil {
		d.cleanup = append(d.cleanup, d.store.Close)
	}
	return err
}

func (d *Daemon) lock(context.Context, *plan) error {
	if err := os.MkdirAll(d.dir, 0o750); err != nil {
		return fmt.Errorf("%w; set serve.state to a directory that you can write", err)
	}
	lock, err := filelock.Try(filepath.Join(d.dir, "lock"))
	if errors.Is(err, filelock.ErrHeld) {
		return fmt.Errorf("another leakscope serve is using %s; stop it, or give this one another --dataset", d.dir)
	}
	d.cleanup = append(d.cleanup, func() error { lock.Release(); return nil })
	return err
}

func (d *Daemon) beginRun(ctx context.Context, p *plan) error {
	settings, err := json.Marshal(struct {
		Validation verify.Config `json:"validation"`
		Detection  detect.Config `json:"detection"`
	}{p.Validation.Config, p.Detect.Observing()})
	if err != nil {
		return err
	}
	// The run outlasts the signal to stop, since it takes the last rows.
	lasting, end := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, end)()
	d.endRun = end
	d.run, err = d.store.BeginRun(lasting, store.RunInfo{Dataset: d.dataset, Version: d.Version, Settings: string(settings), Live: true, Now: d.Now})
	if err == nil {
		d.cleanup = append(d.cleanup, func() error { return d.run.Close(lasting) })
	}
	return err
}

func (d *Daemon) openMessages(_ context.Context, p *plan) (err error) {
	d.outbox, err = notify.OpenOutbox(filepath.Join(d.dir, "outbox"), d.Now, d.Log)
	if err != nil {
		return err
	}
	d.outbox.SetSenders(p.senders)
	d.tracker, err = alert.Open(filepath.Join(d.dir, "alerts.json"), d.postAlert)
	if err != nil {
		return err
	}
	d.reports, err = schedule.Open(filepath.Join(d.dir, "schedules.json"), d.Log)
	if err != nil {
		return err
	}
	return d.reports.SetJobs(d.jobs(p), d.Now())
}

func (d *Daemon) openFleet(ctx context.Context, p *plan) (err error) {
	dir := filepath.Join(d.dir, "routers")
	sources, err := bmpfeed.Known(dir)
	if err != nil {
		return err
	}
	for _, f := range p.Serve.Follow {
		sources = append(sources, f.Name())
	}
	if err := d.recall(ctx, p, sources); err != nil {
		return err
	}
	d.fleet, err = bmpfeed.Open(bmpfeed.Options{
		Dir: dir, Sink: d.run.NewWriter(), Board: &d.board, Now: d.Now, Log: d.Log, Fail: d.fail,
	}, p.fleetSettings())
	d.data = newData(d)
	return err
}

// fail stops the daemon, which can no longer store what it reads.
func (d *Daemon) fail(err error) {
	select {
	case d.failed <- err:
	default:
	}
}

// Run works until ctx ends. It then stores what has arrived, writes checkpoints
// and sends the last alerts.
func (d *Daemon) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Stopping has two steps, so that the second can finish what the first leaves.
	lasting, finish := context.WithCancel(context.WithoutCancel(ctx))
	defer finish()
	var intake, output sync.WaitGroup
	output.Go(func() { d.serveHTTP(lasting) })
	output.Go(func() { d.outbox.Run(lasting, deliveryGrace) })

	intake.Go(func() { d.data.saver.Run(ctx, d.Log) })
	d.data.use(ctx, d.plan.Load())
	if d.bmp != nil {
		intake.Go(func() { d.bmp.Serve(ctx, d.fleet.Serve) })
	}
	d.startFeeds(ctx, d.plan.Load())
	intake.Go(func() { paced(ctx, alertInterval, d.raiseAlerts) })
	intake.Go(func() { paced(ctx, commitInterval, func() { d.commit(lasting) }) })
	intake.Go(func() { every(ctx, time.Second, func() { d.reports.Tick(ctx, d.Now()) }) })
	intake.Go(func() { every(ctx, time.Second, d.data.tend) })
	intake.Go(func() { every(ctx, time.Hour, func() { d.tidy(ctx) }) })
	d.phase.Store(running)
	d.announce()

	err := d.await(ctx)
	d.Log.Info("stopping")
	d.phase.Store(stopping)
	stop()
	defer time.AfterFunc(drainTimeout, d.endRun).Stop()
	intake.Wait()
	d.dialled.wait()
	d.followed.wait()
	d.data.stop()
	err = errors.Join(err, d.fleet.Close())
	d.raiseAlerts()
	d.commit(lasting)
	finish()
	output.Wait()
	return errors.Join(err, d.close())
}

// await carries out reloads until it is time to stop.
func (d *Daemon) await(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-d.failed:
			return fmt.Errorf("cannot store routes: %w", err)
		case r := <-d.reloads:
			r.done <- d.reload(ctx, r.load)
		}
	}
}

func (d *Daemon) startFeeds(ctx context.Context, p *plan) {
	var dialled []config.Router
	for _, r := range p.Serve.Routers {
		if r.Dial != "" {
			dialled = append(dialled, r)
		}
	}
	d.dialled.set(ctx, dialled, func(ctx context.Context, r config.Router) {
		// A reload may renew the certificates and leave the entry as it is.
		secure := func() *tls.Config { return cmp.Or(d.plan.Load().dialTLS[r], p.dialTLS[r]) }
		station.Dial(ctx, r.Dial, secure, d.Log.With("router", r.Name), d.fleet.ServeAs(r.Name))
	})
	d.followed.set(ctx, p.Serve.Follow, d.follow)
}
