package rpkifeed

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rpki/export"
)

// settleTime is how long a changed file must stay as it is before it is read.
// Half of a CSV file would pass for a whole one.
const settleTime = 500 * time.Millisecond

var errBeingWritten = errors.New("the file keeps changing; write it under another name and rename it")

// watcher reads a set of files whenever they change. It polls, because
// notifications miss network mounts and replaced symbolic links.
type watcher struct {
	list func() ([]string, error)
	read func() reading

	// seen is the state of the files that gave the error err, or none.
	seen []os.FileInfo
	err  error
}

func (w *watcher) stat() ([]os.FileInfo, error) {
	paths, err := w.list()
	if err != nil {
		return nil, err
	}
	infos := make([]os.FileInfo, len(paths))
	for i, path := range paths {
		infos[i], err = os.Stat(path)
		if err != nil {
			return nil, err
		}
	}
	return infos, nil
}

func sameFiles(a, b []os.FileInfo) bool {
	return slices.EqualFunc(a, b, func(x, y os.FileInfo) bool {
		return os.SameFile(x, y) && x.Size() == y.Size() && x.ModTime().Equal(y.ModTime()) && x.Mode() == y.Mode()
	})
}

func (w *watcher) look(ctx context.Context) reading {
	const attempts = 20
	for range attempts {
		before, err := w.stat()
		switch {
		case err != nil:
			return reading{err: err}
		// A failure to open a file can pass without any change to it.
		case sameFiles(before, w.seen) && !errors.As(w.err, new(*os.PathError)):
			return reading{err: w.err}
		case w.seen != nil && !sleep(ctx, settleTime):
			return reading{err: ctx.Err()}
		case !w.unchangedSince(before):
			continue
		}
		if r := w.read(); w.unchangedSince(before) {
			w.seen, w.err = before, r.err
			return r
		}
	}
	return reading{err: errBeingWritten}
}

func (w *watcher) unchangedSince(before []os.FileInfo) bool {
	after, err := w.stat()
	return err == nil && sameFiles(before, after)
}

// addWatched reads the files at once, so that a mistake stops the start.
func (f *Feed) addWatched(name string, kind Kind, w *watcher) error {
	first := w.look(context.Background())
	if first.err == nil {
		f.record(f.addPolled(name, kind, f.cfg.FileInterval, w.look), first)
	}
	return first.err
}

func (f *Feed) addExport(path string, opts export.Options) error {
	paths := []string{path}
	return f.addWatched(path, File, &watcher{
		list: func() ([]string, error) { return export.ListFiles(paths, export.Options{}) },
		read: func() reading {
			timeline, err := export.OpenTimeline(paths, opts)
			if err != nil {
				return reading{err: err}
			}
			spans := timeline.Spans()
			newest, _, err := timeline.At(spans[len(spans)-1].Start)
			return reading{data: newest, err: err}
		},
	})
}

// addSLURM watches the exceptions. The last good ones never expire.
func (f *Feed) addSLURM(paths []string) error {
	return f.addWatched(strings.Join(paths, ", "), Exceptions, &watcher{
		list: func() ([]string, error) { return paths, nil },
		read: func() reading {
			slurm, err := export.ReadSLURM(paths...)
			if err == nil {
				f.mu.Lock()
				defer f.mu.Unlock()
				f.slurm, f.changed = slurm, true
			}
			return reading{err: err}
		},
	})
}
