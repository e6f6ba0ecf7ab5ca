package rpkifeed

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

const (
	// startGrace is how long the first snapshot waits for the slowest source.
	startGrace = 10 * time.Second
	// expiryStep is the least time between two rebuilds that drop expired payloads.
	expiryStep = 10 * time.Minute
)

// Feed merges several sources into one stream of snapshots. Its methods are safe
// for concurrent use.
type Feed struct {
	cfg         Config
	log         *slog.Logger
	dropExpired bool
	sources     []*source
	// wake tells Run that a source has been read, or has failed.
	wake  chan struct{}
	ready chan struct{}

	// mu guards these and the state of every source.
	mu    sync.Mutex
	slurm *export.SLURM
	// changed is set if the snapshot must be rebuilt.
	changed bool
	current *rpki.Snapshot
	// resumed is the data given to Resume, and then what is in use while it has a
	// gap. Only Run changes it.
	resumed     *rpki.Snapshot
	resumeUntil time.Time
}

// New checks the sources and reads those that are local files, all of which
// must be readable. It makes no connection.
func New(cfg Config, sources Sources) (*Feed, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	f := &Feed{
		cfg: cfg, log: cmp.Or(sources.Log, slog.New(slog.DiscardHandler)), dropExpired: sources.DropExpired,
		wake: make(chan struct{}, 1), ready: make(chan struct{}),
	}
	if err := f.addSources(sources); err != nil {
		return nil, err
	}
	return f, nil
}

// Run follows the sources until ctx ends. It calls publish, from its own
// goroutine, with each snapshot whose ID or gaps differ from the last; nil says that
// all data has expired. Changes that come while publish is busy make one snapshot.
// Run may be called once.
func (f *Feed) Run(ctx context.Context, publish func(*rpki.Snapshot)) {
	var workers sync.WaitGroup
	defer workers.Wait()
	for _, s := range f.sources {
		workers.Go(func() { s.follow(ctx) })
	}
	f.awaitSources(ctx)
	markReady := sync.OnceFunc(func() { close(f.ready) })
	defer markReady()
	var rebuildAt time.Time
	for ctx.Err() == nil {
		now := time.Now()
		purgeAt := f.purge(now)
		parts, slurm, changed := f.dataInUse()
		payloadsExpired := !rebuildAt.IsZero() && !now.Before(rebuildAt)
		if changed || payloadsExpired {
			var snap *rpki.Snapshot
			snap, rebuildAt = f.merge(parts, slurm, now)
			if f.replace(snap) {
				publish(snap)
			}
		}
		markReady()
		select {
		case <-ctx.Done():
		case <-f.wake:
		case <-timerAt(purgeAt):
		case <-timerAt(rebuildAt):
		}
	}
}

// Ready is closed once every source has been tried, or ten seconds have passed,
// and whatever they gave has been published.
func (f *Feed) Ready() <-chan struct{} { return f.ready }

// Snapshot returns the current data, or nil if there is none.
func (f *Feed) Snapshot() *rpki.Snapshot {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.current
}

// awaitSources waits until every source has been tried, for startGrace at most.
// A snapshot of only the fastest source would give routes wrong verdicts.
func (f *Feed) awaitSources(ctx context.Context) {
	grace := time.After(startGrace)
	for !f.allTried() {
		select {
		case <-f.wake:
		case <-grace:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (f *Feed) allTried() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return !slices.ContainsFunc(f.sources, func(s *source) bool { return s.lastRead.IsZero() && s.err == nil })
}

// purge drops the data that has expired, and returns when more will.
func (f *Feed) purge(now time.Time) (next time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range f.sources {
		if !s.inUse() {
			continue
		}
		due := s.lastRead.Add(s.expire)
		switch {
		case !now.Before(due):
			s.purged = true
			f.changed = true
			f.log.Warn("RPKI data expired and is no longer used", "source", s.name, "last_read", s.lastRead.UTC())
		case next.IsZero() || due.Before(next):
			next = due
		}
	}
	return next
}

// dataInUse returns the data in use, and whether it has changed since the last call.
func (f *Feed) dataInUse() (parts []*rpki.Snapshot, slurm *export.SLURM, changed bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range f.sources {
		if !s.inUse() {
			continue
		}
		// Two caches that agree need no merging. An ID does not cover the
		// payloads' expiry times, so it proves too little if those are acted on.
		duplicate := len(parts) > 0 && parts[0].ID() == s.data.ID() && !f.dropExpired
		if !duplicate {
			parts = append(parts, s.data)
		}
	}
	changed = f.changed
	f.changed = false
	return parts, f.slurm, changed
}

// merge returns the union of the parts with SLURM applied, and when to merge
// again because payloads will have expired. With no parts it returns nil even if
// SLURM asserts payloads: those alone would make every other route "not found",
// where "unchecked" is the truth.
func (f *Feed) merge(parts []*rpki.Snapshot, slurm *export.SLURM, now time.Time) (snap *rpki.Snapshot, rebuildAt time.Time) {
	if len(parts) == 0 {
		return nil, time.Time{}
	}
	snap = parts[0]
	if len(parts) > 1 {
		all := snap.Payloads()
		for _, part := range parts[1:] {
			all.Add(part.Payloads())
		}
		snap = rpki.NewSnapshot(all)
	}
	snap, rebuildAt = f.bridgeResumed(snap, now)
	lost := f.lostSources(snap)
	if slurm == nil && !f.dropExpired && len(lost) == 0 {
		return snap.Live(), rebuildAt
	}
	all := snap.Payloads()
	all.Gaps = append(all.Gaps, lost...)
	if f.dropExpired {
		var expires time.Time
		all, expires = all.Unexpired(now)
		if !expires.IsZero() && (rebuildAt.IsZero() || expires.Before(rebuildAt)) {
			rebuildAt = now.Add(max(expires.Sub(now), expiryStep))
		}
	}
	return rpki.NewSnapshot(slurm.Apply(all)).Live(), rebuildAt
}

// replace makes snap current, and reports whether its content or gaps differ from the last.
func (f *Feed) replace(snap *rpki.Snapshot) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	differs := snap.ID() != f.current.ID() || len(snap.Gaps()) != len(f.current.Gaps())
	f.current = snap
	return differs
}

// timerAt fires at the given time, or never if that is zero.
func timerAt(at time.Time) <-chan time.Time {
	if at.IsZero() {
		return nil
	}
	return time.After(time.Until(at))
}
