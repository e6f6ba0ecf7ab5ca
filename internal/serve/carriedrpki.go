package serve

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/rpki"
)

const (
	lastRPKIName    = "rpki.json"
	lastRPKIVersion = 1
	// lastRPKIInterval is how far a crash can set back the expiry of carried data.
	lastRPKIInterval = time.Minute
)

// carriedRPKI is the RPKI data from before a restart or reload. It is used while
// no RPKI source has data, for as long as it would have lasted without the restart:
//
//	12:00  last good read from the cache, whose data expires after two hours
//	12:30  the cache goes down
//	12:40  leakscope restarts, and goes on with the data of 12:00
//	14:00  that data expires, and routes turn unchecked
//
// Otherwise every route would turn unchecked at 12:40 and back later, and
// incidents would end and open again.
type carriedRPKI struct {
	snapshot *rpki.Snapshot // nil once it has expired
	sources  []rpkifeed.Status
	// until is when the first of its sources expires.
	until time.Time
}

// lastRPKI says which of the store's snapshots was in use, and how its sources stood.
type lastRPKI struct {
	Snapshot string            `json:"snapshot"`
	Sources  []rpkifeed.Status `json:"sources"`
}

// lastRPKIFile keeps a [lastRPKI] in the state directory.
type lastRPKIFile struct {
	*shared
	store *store.Store

	mu      sync.Mutex
	savedID string
	saved   time.Time
}

// save writes the file if the snapshot that inUse names is new, if the file is
// old, or if force is set.
func (f *lastRPKIFile) save(inUse func() (feed *rpkifeed.Feed, snapshotID string), force bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	feed, id := inUse()
	upToDate := id == f.savedID && time.Since(f.saved) < lastRPKIInterval
	if id == "" || upToDate && !force {
		return
	}
	f.savedID, f.saved = id, time.Now()
	if err := statefile.Save(f.statePath(lastRPKIName), lastRPKIVersion, &lastRPKI{id, feed.Status()}); err != nil {
		f.Log.Warn("cannot save which RPKI data is in use", "error", err)
	}
}

// carryOver returns nil unless the last data came from the setup's sources and
// has not expired.
func (f *lastRPKIFile) carryOver(ctx context.Context, s *setup) *carriedRPKI {
	carried, err := f.load(ctx, s)
	if err != nil && ctx.Err() == nil {
		f.Log.Warn("cannot bring back the last RPKI data", "error", err)
	}
	return carried
}

func (f *lastRPKIFile) load(ctx context.Context, s *setup) (*carriedRPKI, error) {
	var last lastRPKI
	setAside := f.noteSetAside("Routes are unchecked until an RPKI source has been read.")
	if err := statefile.LoadOrSetAside(f.statePath(lastRPKIName), lastRPKIVersion, &last, setAside); err != nil {
		return nil, err
	}
	sameSources := slices.EqualFunc(last.Sources, s.feed.Status(), func(a, b rpkifeed.Status) bool { return a.Name == b.Name })
	until := last.expiry(s.Serve.RPKI.Expire)
	if last.Snapshot == "" || !sameSources || !f.Now().Before(until) {
		return nil, nil
	}
	stored, err := contextdata.NewStored(f.store, f.dataset).Read(ctx, contextdata.RPKI.Kind, last.Snapshot)
	if err != nil {
		return nil, err
	}
	snapshot := contextdata.RPKI.In(contextdata.Set{contextdata.RPKI.Kind: stored})
	return &carriedRPKI{snapshot: snapshot, sources: last.Sources, until: until}, nil
}

// expiry returns when the first source's data expires, or zero if none has any.
// expireAfter, unless zero, replaces the sources' own timers.
func (l *lastRPKI) expiry(expireAfter time.Duration) (first time.Time) {
	for _, source := range l.Sources {
		due := source.PurgeAt
		if due.IsZero() {
			continue
		}
		if expireAfter > 0 {
			due = source.LastRead.Add(expireAfter)
		}
		if first.IsZero() || due.Before(first) {
			first = due
		}
	}
	return first
}

// describe fills in, for the sources that have not been read yet, how they stood before.
func (c *carriedRPKI) describe(sources []rpkifeed.Status) {
	for i := range min(len(sources), len(c.sources)) {
		now, then := &sources[i], &c.sources[i]
		if !now.LastRead.IsZero() || now.Name != then.Name || then.PurgeAt.IsZero() {
			continue
		}
		now.LastRead, now.DataTime = then.LastRead, then.DataTime
		if c.snapshot == nil {
			now.Problems = append(now.Problems, rpkifeed.Problem{Kind: rpkifeed.Purged, Text: "its data from before the restart expired and is no longer used"})
			continue
		}
		now.Counts, now.PurgeAt = then.Counts, c.until
		for _, problem := range then.Problems {
			if problem.Kind != rpkifeed.Unreadable {
				now.Problems = append(now.Problems, problem)
			}
		}
	}
}
