package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/problem"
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
	// Watch, unless nil, has the watch list worked out.
	Watch *Watch
}

// shared is what all parts of a daemon work with.
type shared struct {
	Options
	stateDir string
	dataset  string
	started  time.Time
	// setup is replaced by each reload.
	setup     atomic.Pointer[setup]
	incidents incidents.Current
	problems  problem.Board
	failed    chan error
	phase     atomic.Int32
}

// statePath returns the path of a file or directory in the state directory.
func (s *shared) statePath(name string) string { return filepath.Join(s.stateDir, name) }

// fail stops the daemon, which can no longer store what it reads.
func (s *shared) fail(err error) {
	select {
	case s.failed <- err:
	default:
	}
}

// Daemon is one running monitor of a data set.
type Daemon struct {
	*shared
	listeners *listeners
	storage   *storage
	intake    *intake
	data      *currentData
	alerts    *alerts
	reports   *reports
	web       *web
	// learner is nil without [Options.Watch].
	learner *learner

	// cleanup undoes Start, and runs in reverse.
	cleanup []func() error

	reloads      chan reloadRequest
	reloadFailed atomic.Bool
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
	first, err := newSetup(cfg, opts.Now, opts.Log, nil)
	if err != nil {
		return nil, err
	}
	d := &Daemon{
		shared: &shared{
			Options: opts, stateDir: cfg.StateDir(), dataset: cfg.Dataset,
			started: opts.Now().UTC(), failed: make(chan error, 1),
		},
		reloads: make(chan reloadRequest),
	}
	d.setup.Store(first)
	d.problems.Watch("config", d.configWarnings)
	if err := d.open(ctx); err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

func (d *Daemon) open(ctx context.Context) (err error) {
	d.listeners, err = listen(d.setup.Load(), d.Log)
	if err != nil {
		return err
	}
	d.cleanup = append(d.cleanup, d.listeners.close)
	d.problems.Watch(problem.Kind(alert.FeedFault), d.listeners.crowding)

	// The store comes before the state directory, which may lie inside it.
	db, err := d.OpenStore()
	if err != nil {
		return err
	}
	d.cleanup = append(d.cleanup, db.Close)
	unlock, err := lockStateDir(d.stateDir)
	if err != nil {
		return err
	}
	d.cleanup = append(d.cleanup, unlock)
	if err := d.openLearner(); err != nil {
		return err
	}
	d.storage, err = openStorage(ctx, d.shared, db)
	if err != nil {
		return err
	}
	d.cleanup = append(d.cleanup, d.storage.close)

	d.intake, err = openIntake(ctx, d.shared, d.storage)
	if err != nil {
		return err
	}
	d.cleanup = append(d.cleanup, d.intake.sources.Close)
	d.data = newCurrentData(d.shared, db, d.intake.sources.SetData)
	d.alerts, err = openAlerts(d.shared, d.intake, d.data, d.storage, d.Addresses().HTTP)
	if err != nil {
		return err
	}
	d.reports, err = openReports(d.shared, d.intake, d.storage, d.alerts)
	if err != nil {
		return err
	}
	d.web, err = newWeb(d)
	if err != nil {
		return err
	}
	removeAddresses, err := saveAddresses(d.stateDir, d.Addresses())
	d.cleanup = append(d.cleanup, removeAddresses)
	return err
}

func lockStateDir(dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("%w; set serve.state to a directory that you can write", err)
	}
	lock, err := filelock.Try(filepath.Join(dir, "lock"))
	if errors.Is(err, filelock.ErrHeld) {
		return nil, fmt.Errorf("another leakscope serve is using %s; stop it, or give this one another --dataset", dir)
	}
	if err != nil {
		return nil, err
	}
	return func() error { lock.Release(); return nil }, nil
}

func (d *Daemon) close() error {
	var errs []error
	for _, undo := range slices.Backward(d.cleanup) {
		errs = append(errs, undo())
	}
	return errors.Join(errs...)
}

// Addresses returns the addresses that were bound.
func (d *Daemon) Addresses() Addresses { return d.listeners.addresses() }

// Run works until ctx ends. It then stores what has arrived, writes checkpoints
// and sends the last alerts.
func (d *Daemon) Run(ctx context.Context) error {
	// The work ends only once the phase says why.
	signalled := ctx
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(signalled, func() { d.phase.Store(stopping); stop() })()
	// Output outlasts the rest, so that it can deliver what stopping leaves.
	lasting, stopOutput := context.WithCancel(context.WithoutCancel(ctx))
	defer stopOutput()
	var work, output sync.WaitGroup
	output.Go(func() { d.web.serve(lasting, d.listeners.http) })
	output.Go(func() { recordWatchList(lasting, d) })
	output.Go(func() { recordGaps(lasting, d) })
	output.Go(func() { d.alerts.outbox.Run(lasting, deliveryGrace) })

	work.Go(func() { d.data.saver.Run(ctx, d.Log) })
	d.loadDataAndList(ctx, &work)
	if d.listeners.bmp != nil {
		work.Go(func() { d.listeners.bmp.Serve(ctx, d.intake.routers.Serve, d.intake.routers.Refused) })
	}
	d.intake.startFeeds(ctx, d.setup.Load())
	work.Go(func() { d.alerts.run(ctx) })
	work.Go(func() { d.storage.view.keepFresh(ctx) })
	work.Go(func() { paced(ctx, commitInterval, func() { d.storage.commit(lasting) }) })
	work.Go(func() { every(ctx, time.Second, func() { d.reports.scheduler.Tick(ctx, d.Now()) }) })
	work.Go(func() { every(ctx, time.Second, d.data.tick) })
	work.Go(func() { every(ctx, time.Second, func() { d.intake.reconcile(ctx) }) })
	work.Go(func() {
		every(ctx, time.Hour, func() {
			d.data.rereadASData()
			d.storage.expire(ctx)
		})
	})
	d.phase.CompareAndSwap(starting, running)
	work.Go(func() { d.reports.troubles.run(ctx, d) })
	d.logReady()

	err := d.handleReloads(ctx)
	d.Log.Info("stopping")
	d.phase.Store(stopping)
	stop()
	defer time.AfterFunc(drainTimeout, d.storage.stopWaiting).Stop()
	work.Wait()
	d.intake.waitForFeeds()
	d.data.stop()
	err = errors.Join(err, d.intake.sources.Close())
	d.alerts.update()
	d.storage.commit(lasting)
	stopOutput()
	output.Wait()
	return errors.Join(err, d.close())
}

// logReady also warns of what an operator may have overlooked.
func (d *Daemon) logReady() {
	s, bmp := d.setup.Load(), d.listeners.bmp
	if bmp != nil && !bmp.Addr().Addr().IsLoopback() && len(s.policy.Allow) == 0 && s.Serve.BMP.TLS.CA == "" {
		d.Log.Warn("anyone who can reach the BMP listener may send routes; list your routers with --bmp-allow")
	}
	s.logRPKITrust(d.Log)
	s.logImpliedOrigins(d.Log)
	bound := d.Addresses()
	d.Log.Info("ready", "bmp", cmp.Or(bound.BMP, config.Off), "http", cmp.Or(bound.HTTP, config.Off),
		"store", d.storage.store.String(), "dataset", d.dataset, "version", d.Version)
}
