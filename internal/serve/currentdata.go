package serve

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/serve/asdownload"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/irr"
)

// resumeTimeout keeps a store that hangs from holding up the start.
const resumeTimeout = 3 * time.Second

// currentData keeps the context data up to date, hands each change to the
// sources, and has the store keep a copy so that past verdicts can be explained.
type currentData struct {
	*shared
	publish   func(contextdata.Set)
	saver     *contextdata.Saver
	lastRPKI  *lastRPKIFile
	stopFeed  func()
	downloads *asdownload.Downloads

	mu   sync.Mutex
	feed *rpkifeed.Feed
	set  contextdata.Set
	// given is the AS data of the user's own files, to which downloads are added.
	given contextdata.Set
	// carried is nil unless the feed has yet to give any data.
	carried *carriedRPKI
}

func newCurrentData(sh *shared, db *store.Store, publish func(contextdata.Set)) *currentData {
	c := &currentData{
		shared: sh, publish: publish, saver: contextdata.NewSaver(db, sh.dataset),
		lastRPKI: &lastRPKIFile{shared: sh, store: db}, stopFeed: func() {},
	}
	c.saver.Files = func(ctx context.Context) error { return sh.setup.Load().fileLog.Flush(ctx, db, sh.dataset) }
	c.downloads = asdownload.New(sh.Log, c.addDownloads)
	c.watchRPKIWarnings()
	c.watchMissing()
	return c
}

// use takes up a setup's data. A new RPKI feed replaces the old only once it has
// tried its sources, so that routes are not judged without data meanwhile.
func (c *currentData) use(ctx context.Context, s *setup) {
	firstTry := c.downloads.Want(ctx, s.Archive.Config, s.missingASData())
	if c.feedInUse() == s.feed {
		c.setASData(s.asData)
		return
	}
	c.resume(ctx, s)
	stop := spawn(ctx, func(ctx context.Context) {
		s.feed.Run(ctx, func(snapshot *rpki.Snapshot) { c.setRPKI(s.feed, snapshot) })
	})
	select {
	case <-s.feed.Ready():
	case <-ctx.Done():
	}
	<-firstTry
	c.stopRPKI()
	c.stopFeed = stop
	var carried *carriedRPKI
	if s.feed.Snapshot() == nil {
		carried = c.lastRPKI.carryOver(ctx, s)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	c.feed, c.carried = s.feed, nil
	snapshot := s.feed.Snapshot()
	if snapshot == nil && carried != nil {
		snapshot, c.carried = carried.snapshot.Live(), carried
		c.Log.Warn("no RPKI source has data yet; the last that they gave stays in use", "snapshot", snapshot.ID(), "until", carried.until)
	}
	c.given = s.asData
	c.replace(c.withDownloads(), snapshot)
}

// resume gives a new feed the data that its sources last gave, so that it can tell
// whether they have lost any since.
func (c *currentData) resume(ctx context.Context, s *setup) {
	c.mu.Lock()
	old, inUse := c.feed, contextdata.RPKI.In(c.set)
	c.mu.Unlock()
	if old != nil {
		if slices.EqualFunc(old.Status(), s.feed.Status(), func(a, b rpkifeed.Status) bool { return a.Name == b.Name }) {
			s.feed.Resume(inUse, time.Now().Add(time.Hour))
		}
		return
	}
	ctx, cancel := context.WithTimeout(ctx, resumeTimeout)
	defer cancel()
	if carried := c.lastRPKI.carryOver(ctx, s); carried != nil {
		s.feed.Resume(carried.snapshot, time.Now().Add(carried.until.Sub(c.Now())))
	}
}

func (c *currentData) feedInUse() *rpkifeed.Feed {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.feed
}

func (c *currentData) stop() {
	c.downloads.Stop()
	c.stopRPKI()
}

// stopRPKI ends the RPKI feed, and saves how it stood.
func (c *currentData) stopRPKI() {
	c.stopFeed()
	c.lastRPKI.save(c.rpkiFromFeed, true)
}

// rpkiFromFeed returns the feed and the ID of its snapshot that is in use, or "".
func (c *currentData) rpkiFromFeed() (*rpkifeed.Feed, string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.feed == nil || c.carried != nil {
		return nil, ""
	}
	return c.feed, c.set.ID(contextdata.RPKI.Kind)
}

// tick runs once a second.
func (c *currentData) tick() {
	c.lastRPKI.save(c.rpkiFromFeed, false)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.carried != nil && c.carried.snapshot != nil && !c.Now().Before(c.carried.until) {
		c.Log.Warn("the RPKI data from before the restart expired and is no longer used")
		c.carried.snapshot = nil
		c.replace(c.set, nil)
	}
}

// rereadASData takes up files of AS data that have been added or have come due.
func (c *currentData) rereadASData() {
	s, now := c.setup.Load(), c.Now()
	if now.Sub(c.started).Abs() <= time.Minute {
		return // The daemon has only just read them.
	}
	errs := s.NewErrors()
	asData := s.readASData(now, nil, errs)
	if err := errs.Err(); err != nil {
		c.Log.Warn("cannot read the AS data again; the old stays", "error", err)
	} else if c.setup.Load() == s {
		c.setASData(asData)
	}
}

// readASData reads every kind of context data but the RPKI's, as of a time. It
// adds to errs what it cannot read. log may be nil.
func (s *setup) readASData(now time.Time, log *slog.Logger, errs *config.Errors) contextdata.Set {
	files := s.ContextFiles(nil)
	files.Log = s.fileLog
	if log != nil {
		files.Warn = func(message string) { log.Warn(message) }
	}
	all := contextdata.Set{}
	for _, kind := range contextdata.AllBut(contextdata.RPKI.Kind) {
		timelines, err := files.Open(kind)
		if err != nil {
			errs.Add(kind.Key, err)
			continue
		}
		set, _, err := timelines.At(now)
		errs.Add(kind.Key, err)
		maps.Copy(all, set)
	}
	return all
}

// inUse returns the data that routes are judged with. It must not be changed.
func (c *currentData) inUse() contextdata.Set {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.set
}

func (c *currentData) hasRPKI() bool { return contextdata.RPKI.In(c.inUse()) != nil }

// routeObjects returns those in use or, before any data is, the setup's.
func (c *currentData) routeObjects() *irr.Objects {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.set == nil {
		return contextdata.IRR.In(c.setup.Load().asData)
	}
	return contextdata.IRR.In(c.set)
}

// rpkiStatus describes the RPKI sources in use or, before there are any, the setup's.
func (c *currentData) rpkiStatus() []rpkifeed.Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	sources := cmp.Or(c.feed, c.setup.Load().feed).Status()
	if c.carried != nil {
		c.carried.describe(sources)
	}
	return sources
}

func (c *currentData) setRPKI(from *rpkifeed.Feed, snapshot *rpki.Snapshot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if from == c.feed {
		c.carried = nil
		c.replace(c.set, snapshot)
	}
}

func (c *currentData) setASData(asData contextdata.Set) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.given = asData
	c.replace(c.withDownloads(), contextdata.RPKI.In(c.set))
}

// replace is called with the lock held.
func (c *currentData) replace(asData contextdata.Set, snapshot *rpki.Snapshot) {
	next := asData.With(contextdata.RPKI.Kind, snapshot)
	// The same content under a new date, as after a cache's refresh, needs no new copy.
	changed := maps.Clone(next)
	maps.DeleteFunc(changed, func(kind *contextdata.Kind, v contextdata.Version) bool { return v.ID() == c.set.ID(kind) })
	if len(snapshot.Gaps()) != len(contextdata.RPKI.In(c.set).Gaps()) {
		changed = changed.With(contextdata.RPKI.Kind, snapshot) // A restart must know when a gap began.
	}
	c.saver.Add(changed)
	c.set = next
	c.publish(next)
}
