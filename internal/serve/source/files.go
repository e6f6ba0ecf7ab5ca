package source

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	// problemAfter lets an archive restart without an alert.
	problemAfter = 5 * time.Minute
	// storeAnswerWait is how long a small query may take before we do without it.
	storeAnswerWait = 5 * time.Second
)

// Files is a source that is given whole files. It counts as connected while
// files can be found and read. Its methods take the lock themselves.
//
// Files wait in a queue until [Files.Store] has committed them. While that fails
// or hangs, a [preview] judges them, so that no alert waits for the store.
type Files struct {
	*Source
	// queue has the paths of the files that are not stored yet.
	queue []string
	// wake tells Store that there is work.
	wake chan struct{}

	// feedErr is the error of the adapter's last attempt to find files, and
	// storeErr that of the last attempt to store them.
	feedErr, storeErr error
	// storing is the attempt under way, or nil.
	storing     *attempt
	preview     preview
	uncommitted uncommitted

	// lastFile is when the last new file came, and dataEnd the time of its last route.
	lastFile, dataEnd time.Time
	// inSight is false while its observations may be marked as unseen.
	inSight bool
}

// NewFiles returns a source that goes on from its checkpoint in the store when
// it is given its first files. Call [Source.Start] and [Files.Store] before that.
func (g *Group) NewFiles(name, description string, log *slog.Logger) *Files {
	f := &Files{wake: make(chan struct{}, 1)}
	f.Source = g.newSource(name, log, f)
	f.uncommitted = g.restoreUncommitted(name, log)
	header, _ := readCheckpointFile(f.checkpointPath(), nil) // The preview reports damage.
	f.lastFile, f.dataEnd = cmp.Or(header.LastSeen, g.Now()), header.Position.Clock
	if f.uncommitted.previewed {
		f.lastFile = g.Now()
	}
	f.State.Description, f.State.Connected = description, true
	return f
}

// filesPath returns the path of one of a followed source's own files.
func (g *Group) filesPath(name, suffix string) string {
	return filepath.Join(g.opts.FilesDir, statefile.Name(name)+suffix)
}

func (f *Files) checkpointPath() string { return f.group.filesPath(f.Name, checkpointSuffix) }

// HoldingDir is where the adapter may keep files until they are stored.
func (f *Files) HoldingDir() string { return f.group.filesPath(f.Name, ".files") }

// Add queues files, and says how the adapter's attempt to find them went. They are
// judged with the daemon's present data, whatever the time of their routes.
func (f *Files) Add(paths []string, feedErr error) {
	f.Do(func() error {
		f.queue = append(f.queue, paths...)
		f.feedErr = feedErr
		return nil
	})
	if len(paths) > 0 {
		select {
		case f.wake <- struct{}{}:
		default:
		}
	}
}

// Waiting returns the number of files that are not stored yet, and whether later
// files would be judged without waiting for those.
func (f *Files) Waiting() (files int, wantsMore bool) {
	f.Do(func() error {
		files = len(f.queue)
		wantsMore = files == 0 || f.storeIsBehind() && f.preview.read == files
		return nil
	})
	return files, wantsMore
}

// LastCheckpoint returns the time up to which the store has the source's routes,
// or zero. If the store does not answer, the local checkpoint says.
func (f *Files) LastCheckpoint(ctx context.Context) time.Time {
	ctx, cancel := context.WithTimeout(ctx, storeAnswerWait)
	defer cancel()
	last, err := f.storedUntil(ctx)
	if err != nil {
		header, _ := readCheckpointFile(f.checkpointPath(), nil) // The preview reports damage.
		return header.Position.Clock
	}
	return last
}

func (f *Files) storedUntil(ctx context.Context) (last time.Time, err error) {
	opts := &f.group.opts
	checkpoints, err := opts.Store.Checkpoints(ctx, opts.Dataset)
	for _, c := range checkpoints {
		if c.Source == f.Name && c.Time.After(last) {
			last = c.Time
		}
	}
	return last, err
}

// options are those that storing and the preview have in common.
func (f *Files) options(with basis) analyze.Options {
	opts := &f.group.opts
	var data contextdata.Set
	if with.data != nil {
		data = *with.data
	}
	return analyze.Options{
		Dataset: opts.Dataset, Source: f.Name, Version: opts.Version, Log: f.Log,
		Stored: analyze.Keep, Settings: with.settings.engineOf(f.Name), Data: data.Always(),
	}
}

// showTables puts an engine's tables in the status. The engine may be nil.
func (f *Files) showTables(e *engine.Engine) {
	if e != nil {
		f.State.Routes, f.State.Peers = e.Routes(), describePeers(e.Peers())
		f.dataEnd, f.State.DataEnd = e.Clock(), e.Clock()
	}
}

// rescore has nothing to do, since storing and the preview each keep track of
// what they have judged with.
func (f *Files) rescore(time.Time, basis) (bool, error) { return true, nil }

func (f *Files) tick(now time.Time) error {
	f.State.StoreErr = f.storeErr
	if f.storeErr == nil && f.storing.stalled() {
		f.State.StoreErr = errStalled
	}
	if f.storing.stalledFor(abandonAfter) {
		f.storing.abandon()
	}
	if f.storeIsBehind() {
		f.publish()
		f.runPreview()
	}
	f.updateSight()
	err := errors.Join(f.feedErr, f.preview.err)
	if err != nil && f.State.Connected {
		f.Log.Warn("cannot read new files; still trying", "error", err)
	}
	f.setConnected(err == nil, now)
	f.State.Problem = ""
	if err != nil && now.Sub(f.State.Since) > problemAfter {
		f.State.Problem = err.Error()
	}
	f.publish()
	return nil
}

// discard drops the preview's engine. An analyzer that fails drops its own.
func (f *Files) discard(why error) { f.preview.fail(why) }

// retire leaves the source's history in the store, from where it can go on.
func (f *Files) retire(time.Time) error { return nil }

// close has nothing to save, since each commit holds a checkpoint.
func (f *Files) close() error { return nil }
