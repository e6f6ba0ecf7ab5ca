package daemon

import (
	"context"
	"encoding"
	"errors"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/livedata"
	"github.com/leakscope/leakscope/internal/pipeline"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

const (
	// maxUncopied bounds the versions of data that wait for an absent store.
	maxUncopied = 64
	copyRetry   = 5 * time.Second
	lastCopy    = 5 * time.Second
)

// asData is what is known of ASes. Any of it may be nil.
type asData struct {
	graph *asrel.Graph
	orgs  *asrel.Orgs
	names *asrel.Names
}

// readASData adds to f what it cannot read.
func readASData(cfg *config.Config, now time.Time, f *config.Faults) (as asData) {
	var err error
	as.graph, err = readAt(now, cfg.ASRel, asrel.OpenGraphTimeline)
	f.Add("as_rel", err)
	as.orgs, err = readAt(now, cfg.AS2Org, asrel.OpenOrgsTimeline)
	f.Add("as2org", err)
	as.names, err = readAt(now, cfg.ASNames, asrel.OpenNamesTimeline)
	f.Add("as_names", err)
	return as
}

func readAt[T any](t time.Time, paths []string, open func([]string) (*asrel.Timeline[T], error)) (data *T, err error) {
	timeline, err := open(paths)
	if err == nil {
		data, _, err = timeline.At(t)
	}
	return data, err
}

// data hands the current RPKI and AS data to the routers, and has the store
// keep each version so that past verdicts can be explained.
type data struct {
	daemon *Daemon
	// uncopied holds the versions that the store lacks.
	uncopied chan contextCopy
	stopFeed func()

	mu   sync.Mutex
	feed *livedata.Feed
	rpki *rpki.Snapshot
	as   asData
}

type contextCopy struct {
	store.Context
	content []byte
}

func newData(d *Daemon) *data {
	return &data{daemon: d, uncopied: make(chan contextCopy, maxUncopied), stopFeed: func() {}}
}

// use takes up a plan's data. A new feed replaces the old only once it has
// tried its sources, so that routes are not judged without data meanwhile.
func (c *data) use(ctx context.Context, p *plan) {
	if c.mu.Lock(); c.feed != p.feed {
		c.mu.Unlock()
		stop := spawn(ctx, func(ctx context.Context) {
			p.feed.Run(ctx, func(s *rpki.Snapshot) { c.setRPKI(p.feed, s) })
		})
		select {
		case <-p.feed.Ready():
		case <-ctx.Done():
		}
		c.stopFeed()
		c.stopFeed = stop
		c.mu.Lock()
	}
	defer c.mu.Unlock()
	if ctx.Err() == nil {
		c.feed = p.feed
		c.set(p.feed.Snapshot(), p.as)
	}
}

func (c *data) wait() { c.stopFeed() }

func (c *data) setRPKI(from *livedata.Feed, s *rpki.Snapshot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if from == c.feed {
		c.set(s, c.as)
	}
}

func (c *data) setAS(as asData) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.set(c.rpki, as)
}

func (c *data) set(s *rpki.Snapshot, as asData) {
	c.daemon.fleet.SetContext(pipeline.Context{RPKI: s, Graph: as.graph, Orgs: as.orgs})
	queueCopy(c, store.RPKI, s, c.rpki)
	queueCopy(c, store.Relationships, as.graph, c.as.graph)
	queueCopy(c, store.Orgs, as.orgs, c.as.orgs)
	queueCopy(c, store.Names, as.names, c.as.names)
	c.rpki, c.as = s, as
}

// current returns the data for an analyzer, to which it holds for all time.
func (c *data) current() pipeline.Data {
	c.mu.Lock()
	defer c.mu.Unlock()
	return pipeline.Data{RPKI: always(c.rpki), Graph: always(c.as.graph), Orgs: always(c.as.orgs), Names: always(c.as.names)}
}

func always[T any](data T) pipeline.Dated[T] {
	return func(time.Time) (T, time.Time, error) { return data, time.Time{}, nil }
}

type versioned interface {
	comparable
	encoding.BinaryMarshaler
	ID() string
	Time() time.Time
}

func queueCopy[T versioned](c *data, kind store.ContextKind, v, previous T) {
	var none T
	if v == none || previous != none && previous.ID() == v.ID() {
		return
	}
	content, err := v.MarshalBinary()
	if err == nil {
		select {
		case c.uncopied <- contextCopy{store.Context{Kind: kind, ID: v.ID(), Time: v.Time()}, content}:
			return
		default:
			err = errors.New("the store has been away too long")
		}
	}
	c.daemon.Log.Warn("cannot keep a copy of the data that routes are judged with", "kind", kind, "id", v.ID(), "error", err)
}

// keepCopies stores each version, trying until the store takes it or ctx ends.
func (c *data) keepCopies(ctx context.Context) {
	d := c.daemon
	putting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastCopy, cancel) })()
	for ctx.Err() == nil || len(c.uncopied) > 0 {
		select {
		case <-ctx.Done():
		case next := <-c.uncopied:
			for d.store.PutContext(putting, d.dataset, next.Context, func() ([]byte, error) { return next.content, nil }) != nil {
				select {
				case <-ctx.Done():
					return
				case <-time.After(copyRetry):
				}
			}
		}
	}
}
