package archive

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Progress is the state of a [Client.Fetch].
type Progress struct {
	// Total counts the files that were not cached, and Done those of them that
	// have been downloaded or found missing.
	Done, Total int
	// Bytes counts what has been downloaded.
	Bytes int64
}

// Fetch downloads what the cache lacks, and leaves each file of the plan Cached
// or Missing. A file reaches its Path only when it is whole. After an error or
// a crash, another Fetch resumes where this one stopped. A file that the server
// lacked before stays Missing if the server cannot be reached.
//
// If the first day of RPKI data proves to lack a trust anchor, it adds an earlier
// day to the plan, with a note.
//
// It calls onProgress, which may be nil, often but never concurrently.
func (c *Client) Fetch(ctx context.Context, plan *Plan, onProgress func(Progress)) error {
	var mu sync.Mutex
	var progress Progress
	advance := func(files int, bytes int64) {
		mu.Lock()
		defer mu.Unlock()
		progress.Done += files
		progress.Bytes += bytes
		if onProgress != nil {
			onProgress(progress)
		}
	}
	fetch := func(states ...State) error {
		var wanted []*File
		for i := range plan.Files {
			if slices.Contains(states, plan.Files[i].State) {
				wanted = append(wanted, &plan.Files[i])
			}
		}
		progress.Total += len(wanted)
		return c.fetchAll(ctx, wanted, advance)
	}
	if err := fetch(Expected, Listed, Missing); err != nil {
		return err
	}
	if c.addEarlierRPKI(ctx, plan) {
		return fetch(Expected)
	}
	return ctx.Err()
}

func (c *Client) fetchAll(ctx context.Context, wanted []*File, advance func(files int, bytes int64)) error {
	var unreachable sync.Map
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(c.cfg.Parallel)
	for _, f := range wanted {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			defer advance(1, 0)
			return c.fetchFile(groupCtx, f, &unreachable, func(n int64) { advance(0, n) })
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// fetchFile tries each URL of f. Once a host has proved unreachable, it is not
// asked for the files that it lacked last time, which saves their retries.
func (c *Client) fetchFile(ctx context.Context, f *File, unreachable *sync.Map, onBytes func(int64)) error {
	for _, url := range f.urls() {
		path := c.cachePath(url)
		if _, down := unreachable.Load(hostOf(url)); down && wasAbsent(path) {
			continue
		}
		err := c.download(ctx, url, path, onBytes)
		if err == nil && f.isVoid(path) {
			_ = os.Remove(path) // The archive may yet make it again.
			err = &statusError{code: http.StatusNotFound}
		}
		rememberPresence(path, err)
		switch {
		case err == nil:
			f.URL, f.Path, f.State = url, path, Cached
			return nil
		case isUnanswered(err) && wasAbsent(path) && ctx.Err() == nil:
			unreachable.Store(hostOf(url), true)
		case !isAbsent(err):
			return fmt.Errorf("downloading %s: %w", url, err)
		}
	}
	f.State = Missing
	return nil
}
