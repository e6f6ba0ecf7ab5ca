package serve

import (
	"context"
	"path/filepath"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/rpki"
)

const (
	lastRPKIFile    = "rpki.json"
	lastRPKIVersion = 1
)

// lastRPKI is the note of which of the store's snapshots was in use, and of how
// its sources stood.
type lastRPKI struct {
	Snapshot string            `json:"snapshot"`
	Sources  []rpkifeed.Status `json:"sources"`
}

// standIn is the RPKI data from before a restart or reload. It holds while no
// source has data, for as long as it would have held without the restart.
// Otherwise every route would turn unchecked and back, and incidents would end
// and open again.
type standIn struct {
	snapshot *rpki.Snapshot // nil once it has expired
	sources  []rpkifeed.Status
	// until is when the first of its sources is purged.
	until time.Time
}

func (d *Daemon) lastRPKIPath() string { return filepath.Join(d.dir, lastRPKIFile) }

// loadStandIn returns nil unless the last data came from the plan's sources
// and has not expired.
func (d *Daemon) loadStandIn(ctx context.Context, p *plan) (*standIn, error) {
	var last lastRPKI
	if err := statefile.Load(d.lastRPKIPath(), lastRPKIVersion, &last); err != nil {
		return nil, err
	}
	if last.Snapshot == "" || !slices.EqualFunc(last.Sources, p.feed.Status(), func(a, b rpkifeed.Status) bool { return a.Name == b.Name }) {
		return nil, nil
	}
	s := &standIn{sources: last.Sources}
	for _, source := range last.Sources {
		due := source.PurgeAt
		if due.IsZero() {
			continue
		}
		if expire := p.Serve.RPKI.Expire; expire > 0 {
			due = source.LastRead.Add(expire)
		}
		if s.until.IsZero() || due.Before(s.until) {
			s.until = due
		}
	}
	if !d.Now().Before(s.until) {
		return nil, nil
	}
	content, err := d.store.ReadContext(ctx, d.dataset, store.RPKI, last.Snapshot)
	if err != nil {
		return nil, err
	}
	s.snapshot, err = rpki.UnmarshalSnapshot(content)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// describe fills in, for the sources that have not been read yet, how they stood before.
func (s *standIn) describe(sources []rpkifeed.Status) {
	for i := range min(len(sources), len(s.sources)) {
		now, then := &sources[i], &s.sources[i]
		if !now.LastRead.IsZero() || now.Name != then.Name || then.PurgeAt.IsZero() {
			continue
		}
		now.LastRead, now.DataTime = then.LastRead, then.DataTime
		if s.snapshot == nil {
			now.Problems = append(now.Problems, rpkifeed.Problem{Kind: rpkifeed.Purged, Text: "its data from before the restart expired and is no longer used"})
			continue
		}
		now.Counts, now.PurgeAt = then.Counts, s.until
		for _, problem := range then.Problems {
			if problem.Kind != rpkifeed.Unreadable {
				now.Problems = append(now.Problems, problem)
			}
		}
	}
}
