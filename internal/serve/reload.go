package serve

import (
	"context"

	"github.com/leakscope/leakscope/internal/config"
)

type reload struct {
	load func() (*config.Config, error)
	done chan<- error
}

// Reload puts the configuration that load returns to use, without dropping a
// router. If anything in it is wrong, all stays as it was.
func (d *Daemon) Reload(ctx context.Context, load func() (*config.Config, error)) error {
	done := make(chan error, 1)
	select {
	case d.reloads <- reload{load, done}:
		return <-done
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *Daemon) reload(ctx context.Context, load func() (*config.Config, error)) (err error) {
	defer func() {
		d.reloadFailed.Store(err != nil)
		if err != nil {
			d.Log.Error("the new configuration is refused; the old one stays", "error", err)
		}
	}()
	cfg, err := load()
	if err != nil {
		return err
	}
	old := d.plan.Load()
	d.keepFixed(cfg, old.Config)
	p, err := newPlan(cfg, d.Now, d.Log, old)
	if err != nil {
		return err
	}
	if err := d.mountConsole(p); err != nil {
		return err
	}
	d.outbox.SetSenders(p.senders)
	d.plan.Store(p)
	if d.bmp != nil {
		d.bmp.SetPolicy(p.policy)
	}
	d.fleet.Set(p.fleetSettings())
	d.board.Reweigh()
	d.data.use(ctx, p)
	d.startFeeds(ctx, p)
	if err := d.reports.SetJobs(d.jobs(p), d.Now()); err != nil {
		d.Log.Error("cannot save the schedules", "error", err)
	}
	d.Log.Info("reloaded the configuration")
	return nil
}

// keepFixed puts back the settings that only a restart can change.
func (d *Daemon) keepFixed(cfg, old *config.Config) {
	keep(d, "store", &cfg.Store, old.Store)
	keep(d, "dataset", &cfg.Dataset, old.Dataset)
	keep(d, "clickhouse", &cfg.ClickHouse, old.ClickHouse)
	keep(d, "log", &cfg.Log, old.Log)
	keep(d, "serve.state", &cfg.Serve.State, old.Serve.State)
	keep(d, "serve.bmp.listen", &cfg.Serve.BMP.Listen, old.Serve.BMP.Listen)
	keep(d, "serve.http.listen", &cfg.Serve.HTTP.Listen, old.Serve.HTTP.Listen)
}

func keep[T comparable](d *Daemon, key string, setting *T, old T) {
	if *setting != old {
		*setting = old
		d.Log.Warn("this setting changes only with a restart", "key", key)
	}
}
