package rpkifeed

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/rpki/rtr"
)

// source is one origin of data. All below follow is guarded by the feed's lock.
type source struct {
	name   string
	kind   Kind
	follow func(context.Context)

	// data is kept after a purge, since the source may come back with "no change".
	data     *rpki.Snapshot
	purged   bool
	lastRead time.Time
	expire   time.Duration
	detail   string
	err      error
	health   health
}

// reading is the outcome of one look at a source.
type reading struct {
	err error
	// data is nil if nothing has changed.
	data *rpki.Snapshot
	// expire is the source's own interval, if it has one.
	expire time.Duration
	detail string
	// sooner, unless zero, brings the next look at a polled source forward.
	sooner time.Duration
}

// record takes in a reading. It logs changes, and not a failure that goes on.
func (f *Feed) record(s *source, r reading) {
	now, sizes := time.Now(), sizesOf(r.data)
	f.mu.Lock()
	defer f.mu.Unlock()
	select {
	case f.wake <- struct{}{}:
	default:
	}
	if r.err != nil {
		if s.err == nil || s.err.Error() != r.err.Error() {
			f.log.Warn("cannot read RPKI source", "source", s.name, "error", r.err)
		}
		s.err = r.err
		return
	}
	if s.err != nil {
		f.log.Info("RPKI source is readable again", "source", s.name)
	}
	if r.data != nil {
		f.log.Info("read RPKI data", "source", s.name, "vrps", sizes.VRPs, "aspas", sizes.ASPAs, "prefix_lists", sizes.PrefixLists)
		s.health.observe(sizes, f.cfg.ShrinkPercent, now)
	}
	f.changed = f.changed || r.data != nil || s.purged
	s.data, s.purged, s.err, s.lastRead = cmp.Or(r.data, s.data), false, nil, now
	s.expire, s.detail = cmp.Or(f.cfg.Expire, r.expire, defaultExpire), r.detail
}

func (f *Feed) addSources(sources Sources) error {
	tlsConfig, err := f.cfg.TLS.load()
	if err != nil {
		return err
	}
	opts := export.Options{Warn: func(message string) { f.log.Warn(message) }}
	for _, address := range sources.RTR {
		if err := f.addCache(address, tlsConfig); err != nil {
			return err
		}
	}
	for _, location := range sources.Exports {
		if strings.Contains(location, "://") {
			err = f.addURL(location, tlsConfig, opts)
		} else {
			err = f.addExport(location, opts)
		}
		if err != nil {
			return err
		}
	}
	for _, fn := range sources.Funcs {
		f.addPolled(fn.Name, Function, fn.Interval, func(ctx context.Context) reading {
			p, err := fn.Fetch(ctx)
			if err != nil {
				return reading{err: err}
			}
			return reading{data: rpki.NewSnapshot(p)}
		})
	}
	if len(sources.SLURM) > 0 {
		return f.addSLURM(sources.SLURM)
	}
	return nil
}

func (f *Feed) addCache(address string, tlsConfig *tls.Config) error {
	hostPort, secure, err := parseRTR(address)
	if err != nil {
		return err
	}
	cfg := rtr.Config{Address: hostPort, Refresh: f.cfg.interval(f.cfg.RTRRefresh), Retry: f.cfg.RTRRetry}
	if secure {
		cfg.TLS = tlsConfig
	}
	s := &source{name: address, kind: Cache}
	s.follow = func(ctx context.Context) {
		rtr.Run(ctx, cfg, func(report rtr.Report) {
			r := reading{err: report.Err, expire: report.Timers.Expire, detail: fmt.Sprintf("version %d, serial %d", report.Version, report.Serial)}
			if report.Payloads != nil {
				r.data = rpki.NewSnapshot(*report.Payloads)
			}
			f.record(s, r)
		})
	}
	f.sources = append(f.sources, s)
	return nil
}

// firstRetry is the wait after a failure. It doubles up to the source's interval.
const firstRetry = 5 * time.Second

func (f *Feed) addPolled(name string, kind Kind, interval time.Duration, look func(context.Context) reading) *source {
	s := &source{name: name, kind: kind}
	interval = f.cfg.interval(interval)
	s.follow = func(ctx context.Context) {
		for retry := firstRetry; ; {
			r := look(ctx)
			if ctx.Err() != nil {
				return
			}
			f.record(s, r)
			wait := min(cmp.Or(r.sooner, interval), interval)
			if r.err == nil {
				retry = firstRetry
			} else if retry < interval {
				wait, retry = retry, 2*retry
			}
			if !sleep(ctx, wait) {
				return
			}
		}
	}
	f.sources = append(f.sources, s)
	return s
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
