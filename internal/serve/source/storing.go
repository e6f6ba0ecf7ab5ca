package source

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/rib"
)

const (
	// commitEvery is about the most work that a crash loses while many files are read.
	commitEvery = time.Minute

	// An attempt to store has stalled when it has read nothing for stallAfter. It
	// gets longer for each route held and each byte read, since a commit writes
	// the whole tables.
	stallAfter         = 3 * time.Second
	stallAfterPerRoute = 2 * time.Microsecond
	stallAfterPerByte  = time.Microsecond / 2
	// An attempt that has been stalled for abandonAfter is begun again, since a
	// request may stay unanswered although the store is back. The first request of
	// each attempt is small, and gets firstAnswerWait.
	abandonAfter    = 10 * time.Minute
	firstAnswerWait = 15 * time.Second
)

var errStalled = errors.New("it is not answering, or is very slow")

// attempt is one try at storing. Its methods may be called on nil, and anywhere.
type attempt struct {
	began  time.Time
	routes int
	// stallsAt is measured from began.
	stallsAt atomic.Int64
	abandon  func()
}

// progress notes that so many bytes of files have been read.
func (a *attempt) progress(bytes, _ int64) {
	allowed := stallAfter + time.Duration(a.routes)*stallAfterPerRoute + time.Duration(bytes)*stallAfterPerByte
	a.stallsAt.Store(int64(time.Since(a.began) + allowed))
}

func (a *attempt) stalled() bool { return a.stalledFor(0) }

func (a *attempt) stalledFor(d time.Duration) bool {
	return a != nil && time.Since(a.began) > time.Duration(a.stallsAt.Load())+d
}

// storeIsBehind reports whether new files would wait for the store: it fails, it
// hangs, or it is still taking the files of an outage.
func (f *Files) storeIsBehind() bool {
	catchingUp := f.preview.ahead != nil && f.storing != nil && time.Since(f.storing.began) > stallAfter
	return f.storeErr != nil || f.storing.stalled() || catchingUp
}

// storer is the state of [Files.Store]. It works without the source's lock, which
// it takes only to report.
type storer struct {
	files    *Files
	analyzer *analyze.Analyzer
	// abandon ends the step under way.
	abandon func()
	// rescoredWith is what the last rescore was for, and nextRescore the earliest
	// time for another.
	rescoredWith basis
	nextRescore  time.Time
	// hasFiles is false until a file has come, in this run or an earlier one. Until
	// then the source's checkpoint in the store may be that of some old study.
	hasFiles bool
	// position and routes describe the stored tables, and copied says that the
	// local checkpoint holds them.
	position analyze.Position
	routes   int
	copied   bool
}

// Store commits the queued files, each exactly once, and the changes that new
// data makes to the verdicts of held routes. It returns when ctx ends.
func (f *Files) Store(ctx context.Context) {
	s := &storer{files: f, analyzer: analyze.NewAnalyzer(f.group.opts.Store, analyze.Options{})}
	header, unread := readCheckpointFile(f.checkpointPath(), nil) // The preview reports damage.
	s.position, s.routes, s.hasFiles = header.Position, header.Routes, unread == nil
	backoff := retry.Backoff{First: time.Second, Max: 10 * time.Second}
	for {
		err := errors.New("internal error") // It stays if the work panics.
		f.Do(func() error {
			f.Unlocked(func() { err = s.step(ctx) })
			return nil
		})
		if ctx.Err() != nil {
			return
		}
		f.Do(func() error { return f.noteStored(err) })
		if err != nil {
			_ = backoff.Wait(ctx) // The next step ends at once with ctx.
			continue
		}
		backoff.Reset()
		select {
		case <-ctx.Done():
		case <-f.wake:
		case <-time.After(tickInterval):
		}
	}
}

func (f *Files) noteStored(err error) error {
	if err != nil && f.storeErr == nil {
		f.Log.Warn("cannot store files; they are judged meanwhile, and stored later", "error", err)
	}
	if err == nil && f.storeErr != nil {
		f.Log.Info("storing files works again")
	}
	f.storing, f.storeErr = nil, err
	return nil
}

// locked runs work with the source's lock.
func (s *storer) locked(work func(*Files)) {
	s.files.Do(func() error {
		work(s.files)
		return nil
	})
}

// step does the work that is due, if there is any.
func (s *storer) step(ctx context.Context) (err error) {
	ctx, s.abandon = context.WithCancel(ctx)
	defer s.abandon()
	var paths []string
	var previews int
	s.locked(func(f *Files) { paths, previews = slices.Clone(f.queue), f.preview.runs })
	with := s.files.currentBasis()
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case len(paths) > 0:
		err = s.storeFiles(ctx, paths, with)
	case !s.hasFiles || with.data == nil || with == s.rescoredWith:
	case time.Now().Before(s.nextRescore):
		return nil
	default:
		err = s.rescore(ctx, with)
	}
	if err != nil {
		return err
	}
	return s.settle(ctx, previews)
}

// begin starts the clock by which an attempt stalls.
func (s *storer) begin(with basis) {
	a := &attempt{began: time.Now(), routes: s.routes, abandon: s.abandon}
	a.progress(0, 0)
	s.locked(func(f *Files) { f.storing = a })
	opts := s.files.options(with)
	opts.CommitEvery, opts.OnProgress = commitEvery, a.progress
	opts.BeforeCommit = func(found []detect.Observation) {
		s.locked(func(f *Files) { f.uncommitted.share(found) })
		s.files.withHealth(Health.Save) // Committed files are not read again.
	}
	opts.AfterCommit = func(found []detect.Observation) {
		s.locked(func(f *Files) { f.uncommitted.confirm(found) })
		if committed := s.files.group.opts.OnCommit; committed != nil {
			committed()
		}
	}
	s.analyzer.Options = opts
}

func (s *storer) storeFiles(ctx context.Context, paths []string, with basis) error {
	// Asking first spares each retry the hashing of every file that waits.
	s.begin(with)
	asking, cancel := context.WithTimeout(ctx, firstAnswerWait)
	defer cancel()
	stored, err := s.files.storedUntil(asking)
	if err != nil && asking.Err() != nil {
		return errStalled
	}
	if err != nil {
		return err
	}
	s.locked(func(f *Files) { f.storing, f.preview.storeHasTables = nil, !stored.IsZero() })
	files, err := s.files.open(ctx, paths, s.files.Log.Warn)
	if err != nil {
		return err
	}
	summary := new(analyze.Summary)
	if files != nil {
		defer files.Close()
		s.begin(with)
		summary, err = s.analyzer.Analyze(ctx, files)
		if err != nil {
			return err
		}
		if e := s.analyzer.Engine(s.files.Name); e != nil {
			stored = e.Clock()
		}
		s.hasFiles, s.position = true, s.position.After(files, stored)
		s.files.Log.Info("read new files", "files", summary.Read, "stored_before", summary.Skipped, "damaged", summary.DamagedFiles)
	}
	s.finish(summary, summary.Read > 0)
	s.locked(func(f *Files) {
		if files != nil && f.preview.read < len(paths) {
			f.State.LastMessage = f.Now()
		}
		f.queue = slices.Delete(f.queue, 0, len(paths))
		f.preview.read = max(0, f.preview.read-len(paths))
	})
	return nil
}

// open returns nil if none of the files holds routes. It tells warn what it leaves out.
func (f *Files) open(ctx context.Context, paths []string, warn func(string, ...any)) (*analyze.Files, error) {
	paths = slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		_, err := os.Stat(path)
		if err != nil {
			warn("a file was removed before it could be stored", "error", err)
		}
		return err != nil
	})
	if len(paths) == 0 {
		return nil, nil
	}
	files, err := analyze.OpenFiles(ctx, paths)
	if _, noRoutes := errors.AsType[analyze.NoRoutesError](err); noRoutes && ctx.Err() == nil {
		warn("skipped files that hold no routes", "error", err)
		return nil, nil
	}
	return files, err
}

// rescore commits the collector's whole tables, which is costly, so it rests
// ten times as long as it took.
func (s *storer) rescore(ctx context.Context, with basis) error {
	began := time.Now()
	s.begin(with)
	summary, err := s.analyzer.Rescore(ctx)
	if err != nil {
		return err
	}
	s.finish(summary, summary.Events[rib.Rescore] > 0)
	s.rescoredWith, s.nextRescore = with, began.Add(min(10*time.Since(began), longestRest(s.routes)))
	return nil
}

// longestRest keeps a rescore that waited long for the store from resting for hours.
func longestRest(routes int) time.Duration {
	return stallAfter + time.Duration(routes)*urgentDelayPerRoute
}

// finish reports an attempt that succeeded, and copies the tables to the local
// checkpoint, which is what a preview starts from.
func (s *storer) finish(summary *analyze.Summary, changed bool) {
	e := s.analyzer.Engine(s.files.Name)
	header := checkpointHeader{Name: s.files.Name}
	s.locked(func(f *Files) {
		f.storing, f.storeErr = nil, nil
		f.State.Tally.Add(summary.Tally)
		f.State.Bytes += summary.Bytes
		f.showTables(e)
		if summary.Read > 0 {
			f.lastFile = f.Now()
			f.updateSight()
		}
		header.LastSeen = f.lastFile
		if !f.uncommitted.previewed {
			header.Observations = f.group.opts.Incidents.OfSource(f.Name)
		}
	})
	if e == nil || s.copied && !changed {
		return
	}
	s.routes = e.Routes()
	header.Position, header.Routes = s.position, s.routes
	err := writeCheckpointFile(s.files.checkpointPath(), &header, e)
	if err != nil {
		s.files.Log.Error("cannot write a checkpoint", "error", err)
	}
	s.copied = err == nil
}

// settle ends a preview once the store has caught up with it, and puts the stored
// observations in the place of those that went ahead. previews is how often the
// preview had run when the step began.
func (s *storer) settle(ctx context.Context, previews int) error {
	var from time.Time
	var due bool
	s.locked(func(f *Files) {
		from, due = f.uncommitted.due(s.position.Clock)
		due = due && f.preview.runs == previews
	})
	if !due {
		return nil
	}
	s.begin(s.files.currentBasis())
	opts := &s.files.group.opts
	stored, err := opts.Store.Observations(ctx, opts.Dataset, from, time.Time{})
	if err != nil {
		return err
	}
	s.locked(func(f *Files) {
		if f.preview.runs == previews {
			f.uncommitted.settle(stored)
			f.preview = preview{runs: previews, storeHasTables: true}
		}
	})
	s.copied = false
	s.finish(new(analyze.Summary), false)
	return nil
}
