package filefeed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/ingest/archive"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/internal/serve/source"
)

const (
	directoryInterval = time.Second
	collectorInterval = time.Minute
	// maxCatchUp is the longest absence that a collector's updates are read
	// through. After a longer one its newest dump is the quicker way.
	maxCatchUp = 7 * 24 * time.Hour
)

// Config says what to follow.
type Config struct {
	// Name is the source's, and From is a directory or a collector.
	Name, From string
	// Every is how often to look for new files. Zero picks the default for From.
	Every time.Duration
	// Archive gives the present settings for downloads.
	Archive func() archive.Config
}

// Check returns an error unless from can be followed.
func Check(from string) error {
	if !isDir(from) && !archive.IsCollector(from) {
		return fmt.Errorf("%q is neither a directory nor a collector such as rrc00 or route-views2", from)
	}
	return nil
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

type follower struct {
	Config
	source *source.Files
	// finder is nil until a collector has been opened.
	finder archive.Follower
	// unread are the files that have been found and not yet stored.
	unread []string
}

// Follow adds a source to sources and feeds it until ctx ends. It then removes
// the source again.
func Follow(ctx context.Context, cfg Config, sources *source.Group, log *slog.Logger) {
	f := &follower{Config: cfg, source: sources.NewFiles(cfg.Name, cfg.From, log.With("source", cfg.Name))}
	f.source.Start()
	defer f.source.Retire()
	// Retiring also ends a rescore that holds the source while the store hangs.
	defer context.AfterFunc(ctx, f.source.Retire)()

	interval := cmp.Or(cfg.Every, collectorInterval)
	if isDir(cfg.From) {
		f.finder = archive.FollowDir(cfg.From)
		interval = cmp.Or(cfg.Every, directoryInterval)
	}
	backoff := retry.Backoff{First: time.Second, Max: 10 * time.Second}
	for {
		began := time.Now()
		err := f.readNew(ctx)
		if ctx.Err() != nil {
			return
		}
		f.source.SetFeedError(err)
		wait := interval - time.Since(began)
		if err != nil {
			wait = max(wait, backoff.Next())
		} else {
			backoff.Reset()
		}
		if retry.Sleep(ctx, wait) != nil {
			return
		}
	}
}

func (f *follower) readNew(ctx context.Context) error {
	if len(f.unread) == 0 {
		if err := f.find(ctx); err != nil {
			return err
		}
	}
	f.unread = slices.DeleteFunc(f.unread, func(path string) bool {
		_, err := os.Stat(path)
		if err != nil {
			f.source.Log.Warn("a file was removed before it could be read", "error", err)
		}
		return err != nil
	})
	if len(f.unread) == 0 {
		return nil
	}
	if err := f.read(ctx); err != nil {
		return err
	}
	f.unread = nil
	return nil
}

func (f *follower) find(ctx context.Context) error {
	if f.finder == nil {
		finder, err := f.openCollector(ctx)
		if err != nil {
			return err
		}
		f.finder = finder
	}
	batch, err := f.finder.Poll(ctx)
	if err != nil {
		return err
	}
	for _, gap := range batch.Gaps {
		f.source.Log.Warn(gap.String())
	}
	f.unread = slices.Clone(batch.Paths)
	return nil
}

// openCollector goes on from the source's last checkpoint, unless that is too old.
func (f *follower) openCollector(ctx context.Context) (archive.Follower, error) {
	since, err := f.source.LastCheckpoint(ctx)
	if err != nil {
		return nil, err
	}
	if f.source.Now().Sub(since) >= maxCatchUp {
		since = time.Time{}
	}
	return archive.NewClient(f.Archive()).Follow(f.From, since)
}

func (f *follower) read(ctx context.Context) error {
	files, err := analyze.OpenFiles(ctx, f.unread)
	if _, noRoutes := errors.AsType[analyze.NoRoutesError](err); noRoutes && ctx.Err() == nil {
		f.source.Log.Warn("skipped files that hold no routes", "error", err)
		return nil
	}
	if err != nil {
		return err
	}
	defer files.Close()
	summary, err := f.source.Read(ctx, files)
	if err != nil {
		return err
	}
	f.source.Log.Info("read new files", "files", summary.Read, "stored_before", summary.Skipped, "damaged", summary.DamagedFiles)
	return nil
}
