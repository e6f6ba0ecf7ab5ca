package serve

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/ingest/archive"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
)

const (
	directoryInterval = time.Second
	collectorInterval = time.Minute
	// followRetry is the pause after a failure.
	followRetry = 10 * time.Second
	// maxCatchUp is the longest absence that a collector's updates are read
	// through. After a longer one its newest dump is the quicker way.
	maxCatchUp = 7 * 24 * time.Hour
)

// follower reads the new files of one directory or collector. The analyzer sees
// to it that none is stored twice.
type follower struct {
	daemon   *Daemon
	from     config.Follow
	log      *slog.Logger
	files    archive.Follower
	analyzer *analyze.Analyzer
	// pending are files that a failure has left unread.
	pending []string
	failed  time.Time
	status  bmpfeed.Status
	// judgedBy is what the held routes were last judged by, and rested when they may next be.
	judgedBy judgedBy
	rested   time.Time
}

type judgedBy struct {
	plan     *plan
	snapshot string
}

func (d *Daemon) follow(ctx context.Context, from config.Follow) {
	f := &follower{daemon: d, from: from, log: d.Log.With("source", from.Name())}
	f.status = bmpfeed.Status{Name: from.Name(), Description: from.From, Connected: true, Since: d.Now().UTC(), Peers: []bmpfeed.Peer{}}
	f.publish()
	defer d.followers.Delete(from.Name())
	interval := collectorInterval
	if isDir(from.From) {
		f.files, interval = archive.FollowDir(from.From), directoryInterval
	}
	every(ctx, cmp.Or(from.Every, interval), func() {
		if d.Now().Sub(f.failed).Abs() < followRetry {
			return
		}
		err := errors.Join(f.readNew(ctx), f.refresh(ctx))
		if ctx.Err() == nil {
			f.note(err)
		}
	})
}

func (f *follower) note(err error) {
	now := f.daemon.Now().UTC()
	if working := err == nil; working != f.status.Connected {
		f.status.Connected, f.status.Since = working, now
		if !working {
			f.log.Warn("cannot read new files; still trying", "error", err)
		}
	}
	f.status.Problem = ""
	if err != nil {
		f.failed = now
		if now.Sub(f.status.Since) > outageGrace {
			f.status.Problem = err.Error()
		}
	}
	f.publish()
}

func (f *follower) publish() {
	status := f.status
	f.daemon.followers.Store(status.Name, &status)
}

func (f *follower) readNew(ctx context.Context) (err error) {
	if f.files == nil {
		f.files, err = f.openCollector(ctx)
		if err != nil {
			return err
		}
	}
	if len(f.pending) == 0 {
		batch, err := f.files.Poll(ctx)
		if err != nil {
			return err
		}
		for _, gap := range batch.Gaps {
			f.log.Warn(gap.String())
		}
		f.pending = slices.Clone(batch.Paths)
	}
	f.pending = slices.DeleteFunc(f.pending, func(path string) bool {
		_, err := os.Stat(path)
		if err != nil {
			f.log.Warn("a file went before it could be read", "error", err)
		}
		return err != nil
	})
	if len(f.pending) == 0 {
		return nil
	}
	return f.read(ctx)
}

// openCollector goes on from where the source's last checkpoint stands.
func (f *follower) openCollector(ctx context.Context) (archive.Follower, error) {
	d := f.daemon
	checkpoints, err := d.store.Checkpoints(ctx, d.dataset)
	if err != nil {
		return nil, err
	}
	var since time.Time
	for _, c := range checkpoints {
		if c.Source == f.status.Name && c.Time.After(since) && d.Now().Sub(c.Time) < maxCatchUp {
			since = c.Time
		}
	}
	return archive.NewClient(d.plan.Load().Archive.Config).Follow(f.from.From, since)
}

func (f *follower) read(ctx context.Context) error {
	files, err := analyze.OpenFiles(ctx, f.pending)
	if _, stray := errors.AsType[analyze.NoRoutesError](err); stray && ctx.Err() == nil {
		f.log.Warn("skipped files that hold no routes", "error", err)
		f.pending = nil
		return nil
	}
	if err != nil {
		return err
	}
	defer files.Close()
	f.prepare()
	summary, err := f.analyzer.Analyze(ctx, files)
	if err != nil {
		return err
	}
	f.pending, f.status.LastMessage = nil, f.daemon.Now().UTC()
	f.count(summary)
	f.log.Info("read new files", "files", summary.Read, "stored_before", summary.Skipped, "damaged", summary.DamagedFiles)
	return nil
}

// refresh rescores the held routes if the RPKI data or the settings have changed.
// A commit of a collector's tables is costly, so it takes at most a tenth of the time.
func (f *follower) refresh(ctx context.Context) error {
	began := time.Now()
	now := judgedBy{f.daemon.plan.Load(), f.daemon.data.snapshot().ID()}
	// Until a file has come, the source's checkpoint may be that of some old study.
	if now == f.judgedBy || began.Before(f.rested) || f.status.LastMessage.IsZero() {
		return nil
	}
	f.prepare()
	summary, err := f.analyzer.Refresh(ctx)
	if err != nil {
		return err
	}
	f.judgedBy, f.rested = now, began.Add(10*time.Since(began))
	f.count(summary)
	return nil
}

func (f *follower) count(summary *analyze.Summary) {
	f.status.Tally.Add(summary.Tally)
	f.status.Bytes += summary.Bytes
	if engine := f.analyzer.Engine(f.status.Name); engine != nil {
		f.status.Routes, f.status.Peers = engine.Routes(), []bmpfeed.Peer{}
		for _, p := range engine.Peers() {
			f.status.Peers = append(f.status.Peers, bmpfeed.DescribePeer(p))
		}
	}
}

// prepare gives the analyzer the settings and data of the moment. New settings
// for the detector take a new analyzer, which goes on from the checkpoint.
func (f *follower) prepare() {
	d, p := f.daemon, f.daemon.plan.Load()
	if f.analyzer == nil {
		f.analyzer = analyze.NewAnalyzer(d.store, analyze.Options{})
	}
	f.analyzer.Options = analyze.Options{
		Dataset: d.dataset, Source: f.status.Name, Version: d.Version, Stored: analyze.Keep, CommitEvery: time.Minute,
		Settings: engine.Settings{Verify: p.Validation.Config, Detect: p.Detect.Config}, Data: d.data.current(), Log: f.log,
		OnObservations: func(stored []detect.Observation) { d.board.Recall(stored, true) },
	}
}
