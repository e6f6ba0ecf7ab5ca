package serve

import (
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/rpki"
)

// noteInterval is how far a crash can set back the purge timer of a [standIn].
const noteInterval = time.Minute

// data hands the current RPKI and AS data to the routers, and has the store
// keep each version so that past verdicts can be explained.
type data struct {
	daemon   *Daemon
	saver    *contextdata.Saver
	stopFeed func()

	// noting guards these two, which say what note last saved and when.
	noting  sync.Mutex
	notedID string
	noted   time.Time

	mu   sync.Mutex
	feed *rpkifeed.Feed
	rpki *rpki.Snapshot
	as   contextdata.Set
	// standIn is nil unless the feed has yet to give any data.
	standIn *standIn
}

func newData(d *Daemon) *data {
	return &data{daemon: d, saver: contextdata.NewSaver(d.store, d.dataset), stopFeed: func() {}}
}

// use takes up a plan's data. A new feed replaces the old only once it has
// tried its sources, so that routes are not judged without data meanwhile.
func (c *data) use(ctx context.Context, p *plan) {
	c.mu.Lock()
	same := c.feed == p.feed
	c.mu.Unlock()
	if same {
		c.setAS(p.asData)
		return
	}
	stop := spawn(ctx, func(ctx context.Context) {
		p.feed.Run(ctx, func(s *rpki.Snapshot) { c.setRPKI(p.feed, s) })
	})
	select {
	case <-p.feed.Ready():
	case <-ctx.Done():
	}
	c.stop()
	c.stopFeed = stop
	standIn := c.findStandIn(ctx, p)

	c.mu.Lock()
	defer c.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	snapshot := p.feed.Snapshot()
	c.feed, c.standIn = p.feed, nil
	if snapshot == nil && standIn != nil {
		snapshot, c.standIn = standIn.snapshot, standIn
		c.daemon.Log.Warn("no RPKI source has data yet; the last that they gave stays in use", "snapshot", snapshot.ID(), "until", standIn.until)
	}
	c.set(snapshot, p.asData)
}

func (c *data) findStandIn(ctx context.Context, p *plan) *standIn {
	if p.feed.Snapshot() != nil {
		return nil
	}
	s, err := c.daemon.loadStandIn(ctx, p)
	if err != nil && ctx.Err() == nil {
		c.daemon.Log.Warn("cannot bring back the last RPKI data", "error", err)
	}
	return s
}

// stop ends the feed, and notes how it stood.
func (c *data) stop() {
	c.stopFeed()
	c.note(true)
}

// tend is the periodic work.
func (c *data) tend() {
	c.note(false)
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.standIn; s != nil && s.snapshot != nil && !c.daemon.Now().Before(s.until) {
		c.daemon.Log.Warn("the RPKI data from before the restart expired and is no longer used")
		s.snapshot = nil
		c.set(nil, c.as)
	}
}

// note saves what a later [standIn] needs: at once if the snapshot is new or
// this is the last chance, and otherwise now and then.
func (c *data) note(last bool) {
	c.noting.Lock()
	defer c.noting.Unlock()
	c.mu.Lock()
	feed, id, standing := c.feed, c.rpki.ID(), c.standIn != nil
	c.mu.Unlock()
	if feed == nil || standing || id == "" || !last && id == c.notedID && time.Since(c.noted) < noteInterval {
		return
	}
	c.notedID, c.noted = id, time.Now()
	if err := statefile.Save(c.daemon.lastRPKIPath(), lastRPKIVersion, &lastRPKI{id, feed.Status()}); err != nil {
		c.daemon.Log.Warn("cannot note which RPKI data is in use", "error", err)
	}
}

// snapshot returns the RPKI data in use, or nil.
func (c *data) snapshot() *rpki.Snapshot {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.rpki
}

// sources describes the RPKI sources in use or, before there are any, the plan's.
func (c *data) sources(p *plan) []rpkifeed.Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	sources := cmp.Or(c.feed, p.feed).Status()
	if c.standIn != nil {
		c.standIn.describe(sources)
	}
	return sources
}

func (c *data) setRPKI(from *rpkifeed.Feed, s *rpki.Snapshot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if from == c.feed {
		c.standIn = nil
		c.set(s, c.as)
	}
}

func (c *data) setAS(as contextdata.Set) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.set(c.rpki, as)
}

func (c *data) set(s *rpki.Snapshot, as contextdata.Set) {
	all := as.With(contextdata.RPKI.Kind, s)
	c.daemon.fleet.SetContext(all)
	c.saver.Add(all)
	c.rpki, c.as = s, as
}

// current returns the data for an analyzer, to which it holds for all time.
func (c *data) current() contextdata.Timelines {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.as.With(contextdata.RPKI.Kind, c.rpki).Always()
}

// readASData reads all context data but the RPKI's, and adds to f what it cannot read.
func readASData(cfg *config.Config, now time.Time, f *config.Errors) contextdata.Set {
	all := contextdata.Set{}
	for _, kind := range contextdata.AllBut(contextdata.RPKI.Kind) {
		timelines, err := cfg.ContextFiles(nil).Open(kind)
		if err != nil {
			f.Add(kind.Key, err)
			continue
		}
		set, _, err := timelines.At(now)
		f.Add(kind.Key, err)
		maps.Copy(all, set)
	}
	return all
}
