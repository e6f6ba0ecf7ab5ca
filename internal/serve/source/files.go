package source

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/retry"
)

const (
	// commitEvery is about the most work that a crash loses while many files are read.
	commitEvery = time.Minute
	// problemAfter lets an archive or the store restart without an alert.
	problemAfter = 5 * time.Minute
)

// Files is a source that is given whole files. It counts as connected while
// files can be found, read and stored. Its methods take the lock themselves.
type Files struct {
	*Source
	analyzer    *analyze.Analyzer
	uncommitted uncommitted

	// feedErr is the error of the last attempt to find and read files, and
	// rescoreErr that of the last rescore.
	feedErr, rescoreErr error
	// nextRescore is the earliest time for another.
	nextRescore time.Time
	backoff     retry.Backoff
}

// NewFiles returns a source that goes on from its checkpoint in the store when
// it is given its first files. Call [Source.Start] before that.
func (g *Group) NewFiles(name, description string, log *slog.Logger) *Files {
	f := &Files{backoff: retry.Backoff{First: time.Second, Max: 10 * time.Second}}
	f.Source = g.newSource(name, log, f)
	f.uncommitted = uncommitted{incidents: g.opts.Incidents, source: name, otherwise: map[string]detect.Observation{}}
	f.State.Description, f.State.Connected = description, true
	f.analyzer = analyze.NewAnalyzer(g.opts.Store, analyze.Options{})
	return f
}

// Read stores those of the files that the data set lacks. They are judged with
// the daemon's present data, whatever the time of their routes. After an error,
// giving the same files again finishes the work.
func (f *Files) Read(ctx context.Context, files *analyze.Files) (summary *analyze.Summary, err error) {
	err = errors.New("internal error") // It stays if the work panics.
	f.Do(func() error {
		f.prepare(f.currentBasis())
		summary, err = f.analyzer.Analyze(ctx, files)
		if err != nil {
			f.feedErr = err
		} else {
			f.State.LastMessage = f.Now()
			f.count(summary)
		}
		f.engine = f.analyzer.Engine(f.Name)
		return nil
	})
	return summary, err
}

// LastCheckpoint returns the time up to which the store has the source's routes,
// or zero.
func (f *Files) LastCheckpoint(ctx context.Context) (last time.Time, err error) {
	opts := &f.group.opts
	checkpoints, err := opts.Store.Checkpoints(ctx, opts.Dataset)
	for _, c := range checkpoints {
		if c.Source == f.Name && c.Time.After(last) {
			last = c.Time
		}
	}
	return last, err
}

// SetFeedError says how the adapter's last attempt to find and read files went.
func (f *Files) SetFeedError(err error) {
	f.Do(func() error {
		f.feedErr = err
		return f.tick(f.Now())
	})
}

func (f *Files) prepare(with basis) {
	opts := &f.group.opts
	var data contextdata.Set
	if with.data != nil {
		data = *with.data
	}
	f.analyzer.Options = analyze.Options{
		Dataset: opts.Dataset, Source: f.Name, Version: opts.Version, Log: f.Log,
		Stored: analyze.Keep, CommitEvery: commitEvery,
		Settings: with.settings.Engine, Data: data.Always(),
		BeforeCommit: f.uncommitted.share, AfterCommit: f.uncommitted.confirm,
	}
}

func (f *Files) count(summary *analyze.Summary) {
	f.State.Tally.Add(summary.Tally)
	f.State.Bytes += summary.Bytes
}

// rescore commits the collector's whole tables, which is costly, so it rests
// ten times as long as it took.
func (f *Files) rescore(_ time.Time, with basis) (bool, error) {
	began := time.Now()
	// Until a file has come, the source's checkpoint may be that of some old study.
	if began.Before(f.nextRescore) || f.State.LastMessage.IsZero() {
		return false, nil
	}
	f.prepare(with)
	summary, err := f.analyzer.Rescore(f.running)
	f.engine = f.analyzer.Engine(f.Name)
	if f.running.Err() != nil {
		return false, nil
	}
	f.rescoreErr = err
	if err != nil {
		f.nextRescore = time.Now().Add(f.backoff.Next())
		return false, nil
	}
	f.backoff.Reset()
	f.nextRescore = began.Add(10 * time.Since(began))
	f.count(summary)
	return true, nil
}

func (f *Files) tick(now time.Time) error {
	err := errors.Join(f.feedErr, f.rescoreErr)
	if err != nil && f.State.Connected {
		f.Log.Warn("cannot read new files; still trying", "error", err)
	}
	if err == nil {
		f.uncommitted.takeBack()
	}
	f.setConnected(err == nil, now)
	f.State.Problem = ""
	if err != nil && now.Sub(f.State.Since) > problemAfter {
		f.State.Problem = err.Error()
	}
	f.publish()
	return nil
}

// discard leaves the next files to go on from the checkpoint in the store.
func (f *Files) discard(why error) {
	f.analyzer = analyze.NewAnalyzer(f.group.opts.Store, analyze.Options{})
	f.engine = nil
	f.rescoreErr = why
	f.judgedWith = basis{}
	f.nextRescore = time.Now().Add(f.backoff.Next())
}

// retire leaves the source's history in the store, from where it can go on.
func (f *Files) retire(time.Time) error { return nil }

// close has nothing to save, since each commit holds a checkpoint.
func (f *Files) close() error { return nil }
