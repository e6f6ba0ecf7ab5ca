package rpkifeed

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/rpki/export"
)

// quietTime is how long a changed file must stay as it is before it is read.
// Half of a CSV file would pass for a whole one.
const quietTime = 500 * time.Millisecond

var errBeingWritten = errors.New("the file keeps changing; write it under another name and rename it")

// watcher reads a set of files whenever they change. It polls, because
// notifications miss network mounts and replaced symbolic links.
type watcher struct {
	list func() ([]string, error)
	read func() readResult

	// seen is the state of the files when they were last read, and err is the
	// error of that read.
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

// poll reads the files if they have changed. A read counts only if they stayed
// the same from quietTime before it until its end.
func (w *watcher) poll(ctx context.Context) readResult {
	const attempts = 20
	for range attempts {
		before, err := w.stat()
		if err != nil {
			return readResult{err: err}
		}
		// A failure to open a file can pass without any change to the file.
		_, openFailed := errors.AsType[*os.PathError](w.err)
		if sameFiles(before, w.seen) && !openFailed {
			return readResult{err: w.err}
		}
		// The first read does not wait, so that the daemon starts at once.
		if w.seen != nil {
			if err := retry.Sleep(ctx, quietTime); err != nil {
				return readResult{err: err}
			}
		}
		if !w.unchangedSince(before) {
			continue
		}
		r := w.read()
		if w.unchangedSince(before) {
			w.seen, w.err = before, r.err
			return r
		}
	}
	return readResult{err: errBeingWritten}
}

func (w *watcher) unchangedSince(before []os.FileInfo) bool {
	after, err := w.stat()
	return err == nil && sameFiles(before, after)
}

// addWatched reads the files at once, so that a wrong path is an error at startup.
func (f *Feed) addWatched(name string, kind Kind, w *watcher) error {
	first := w.poll(context.Background())
	if first.err != nil {
		return first.err
	}
	s := f.addPolled(name, kind, f.cfg.FileInterval, w.poll)
	f.record(s, first)
	return nil
}

// addExport watches an export, or a directory whose newest export is used.
func (f *Feed) addExport(path string) error {
	first := true
	return f.addWatched(path, File, &watcher{
		list: func() ([]string, error) { return export.ListFiles([]string{path}, export.Options{}) },
		read: func() readResult {
			r := readExport(path, first)
			first = false
			return r
		},
	})
}

// readExport reads the newest snapshot as it stands and, if asked, the one before.
func readExport(path string, withEarlier bool) (r readResult) {
	var w warnings
	opts := export.Options{Warn: w.add, OnFault: func() {}}
	timeline, err := export.OpenTimeline([]string{path}, opts)
	if err != nil {
		return readResult{err: err}
	}
	spans := timeline.Spans()
	newest := spans[len(spans)-1]
	if len(spans) > 1 {
		if before := spans[len(spans)-2]; withEarlier && time.Since(before.Start) < 2*lossDuration {
			r.earlier, _, _ = timeline.At(before.Start) // It only serves to find a gap.
			w = nil
		}
		timeline, err = export.OpenTimeline(newest.Files, opts)
		if err != nil {
			return readResult{err: err}
		}
	}
	r.data, _, r.err = timeline.At(newest.Start)
	r.warnings = w
	return r
}

// warnings collects the distinct warnings of one read.
type warnings []string

func (w *warnings) add(message string) {
	if !slices.Contains(*w, message) {
		*w = append(*w, message)
	}
}

// addSLURM watches the exceptions. The last good ones never expire.
func (f *Feed) addSLURM(paths []string) error {
	return f.addWatched(strings.Join(paths, ", "), Exceptions, &watcher{
		list: func() ([]string, error) { return paths, nil },
		read: func() readResult {
			slurm, err := export.ReadSLURM(paths...)
			if err != nil {
				return readResult{err: err}
			}
			f.mu.Lock()
			defer f.mu.Unlock()
			f.slurm = slurm
			f.changed = true
			return readResult{}
		},
	})
}
