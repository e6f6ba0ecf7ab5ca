package archive

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"
)

// maxCatchUp is how many files one Poll downloads, which bounds the disk space
// that catching up takes.
const maxCatchUp = 96

type collectorFollower struct {
	client *Client
	col    collector
	// from is where the updates that are still wanted begin. It is zero until a
	// dump has been delivered to start from.
	from time.Time
	// newest is the time of the last file of updates that was delivered.
	newest time.Time
	// sizes has the files that may still be growing, as they were last seen.
	sizes map[string]int64
	// downloaded holds the files that were fetched for the last batch.
	downloaded []string
	listings   keptListings
}

// Follow watches a collector's archive. It starts with the updates that cover
// since or, if that is zero, with the newest RIB dump. What it downloads for one
// batch it deletes at the next Poll, so the cache does not grow.
func (c *Client) Follow(collector string, since time.Time) (Follower, error) {
	col, err := c.collector(collector)
	if err != nil {
		return nil, err
	}
	return &collectorFollower{client: c, col: col, from: since.UTC(), listings: keptListings{}}, nil
}

func (f *collectorFollower) Poll(ctx context.Context) (Batch, error) {
	for _, path := range f.downloaded {
		_ = os.Remove(path) // At worst the cache keeps a file.
	}
	f.downloaded = nil
	plan, from, err := f.plan(ctx)
	if err != nil {
		return Batch{}, err
	}
	before := slices.Clone(plan.Files)
	if err := f.client.Fetch(ctx, plan, nil); err != nil {
		return Batch{}, err
	}
	var batch Batch
	for i, file := range plan.Files {
		if file.State != Cached {
			continue
		}
		batch.Paths = append(batch.Paths, file.Path)
		if before[i].State != Cached {
			f.downloaded = append(f.downloaded, file.Path)
		}
		if file.Kind == Updates {
			f.newest = file.Time
			from = file.until
		}
	}
	if len(batch.Paths) == 0 {
		if len(plan.Files) < maxCatchUp {
			return Batch{}, nil
		}
		// A whole batch of scheduled files is missing. Move past them, or every
		// poll would ask for the same ones and never reach those after the outage.
		from = plan.Files[maxCatchUp-1].until
	}
	// What is missing after the last file that came may yet be published.
	batch.Gaps = slices.DeleteFunc(plan.Gaps(), func(g Gap) bool { return !g.From.Before(from) })
	f.from = from
	return batch, nil
}

// plan returns the files to deliver next, and where their updates begin.
func (f *collectorFollower) plan(ctx context.Context) (*Plan, time.Time, error) {
	p := f.client.newPlanner()
	now := f.client.now().UTC()
	f.listings.dropOld(f.col.updates, now)
	p.kept = f.listings
	from := f.from
	if from.IsZero() {
		from = p.addDump(ctx, f.col.dumps, now)
		if len(p.Files) == 0 && len(p.unreachable) == 0 {
			return nil, from, fmt.Errorf("%s; is that a collector that still runs?", p.unlisted[0])
		}
	}
	p.extendListings(ctx, f.col.updates, later(from, now.Add(-maxSpan)), now)
	p.addUpdates(ctx, f.col.updates, later(from, now.Add(-maxSpan)), now, now)
	for host, err := range p.unreachable {
		return nil, from, fmt.Errorf("cannot read the archive at %s: %w", host, err)
	}
	p.Files = slices.DeleteFunc(p.Files, func(file File) bool { return file.Kind == Updates && !file.Time.After(f.newest) })
	p.Files = p.Files[:min(len(p.Files), maxCatchUp)]
	n, err := f.settled(ctx, p.Files, now)
	p.Files = p.Files[:n]
	return &p.Plan, from, err
}

// settled counts the leading files that are not being written. A recent one must
// have the size that it had at the last look.
func (f *collectorFollower) settled(ctx context.Context, files []File, now time.Time) (int, error) {
	n := len(files)
	before := f.sizes
	f.sizes = make(map[string]int64)
	for i, file := range files {
		if file.State == Cached || now.Sub(file.Time) > publishingDelay {
			continue
		}
		size, err := f.client.sizeOfAny(ctx, file)
		if isAbsent(err) {
			n = min(n, i)
			continue
		}
		if err != nil && !isRefusal(err) {
			return 0, fmt.Errorf("%s: %w", file.URL, err)
		}
		f.sizes[file.URL] = size
		if old, seen := before[file.URL]; !seen || old != size {
			n = min(n, i)
		}
	}
	return n, nil
}
