package analyze

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
)

// Stored says what becomes of a file that the data set already holds.
type Stored uint8

const (
	// Check skips it, but refuses if the settings or data have changed.
	Check Stored = iota
	// Keep skips it, whatever has changed.
	Keep
	// Replace judges it again, in place of its rows.
	Replace
)

// Options configures an [Analyzer]. Dataset and Log are required.
type Options struct {
	Dataset string
	// Source names the collector or router. If it is empty, a BMP stream names
	// its own, and other files get [DefaultSource].
	Source  string
	Version string
	Stored  Stored

	Settings engine.Settings
	Data     contextdata.Timelines

	// CommitEvery is about the most work that an interruption loses. Commits
	// come between files, and never take more than a tenth of the time.
	CommitEvery time.Duration

	Log *slog.Logger
	// OnProgress, if set, hears how many bytes of all have been read.
	OnProgress func(done, total int64)
	// OnObservations, if set, hears of each commit's observations before the
	// store does, so that an alert need not wait for the commit.
	OnObservations func([]detect.Observation)
}

// Summary is what one call of [Analyzer.Analyze] did.
type Summary struct {
	// Read counts files, of which Replaced took the place of stored ones.
	// Skipped files were stored before, and Copies hold another's routes.
	Read, Replaced, Skipped, Copies int
	// DamagedFiles counts files of any of those kinds, and refused ones.
	DamagedFiles int

	Bytes, Records int64
	// Other counts what is not IPv4 or IPv6 unicast, by name.
	Other       map[string]int64
	First, Last time.Time
	Peers       int
	engine.Tally
}

// Analyzer stores files of routes, each exactly once. It keeps each source's
// tables between calls, and is for one goroutine at a time.
type Analyzer struct {
	// Options may be changed between calls.
	Options
	store   *store.Store
	engines map[string]*engine.Engine
}

// NewAnalyzer returns an analyzer that writes to s.
func NewAnalyzer(s *store.Store, opts Options) *Analyzer {
	return &Analyzer{Options: opts, store: s, engines: map[string]*engine.Engine{}}
}

// Engine returns the engine that has read a source's files, or nil.
func (a *Analyzer) Engine(source string) *engine.Engine { return a.engines[source] }

// job is one call of Analyze or Rescore.
type job struct {
	*Analyzer
	data    *jobData
	summary Summary
	// These hash the settings once, since a watch list can be long.
	validationHash, detectionHash func() string

	// checkpoints and inputs are what the data set held at the start, and given
	// has the hashes of the files of this call.
	checkpoints []*store.SavedCheckpoint
	inputs      []store.Input
	byHead      map[string][]*store.Input
	given       map[string]bool

	run    *store.Run
	writer *store.Writer
	lastID uint32
	// done and total measure progress in bytes of files.
	done, total     int64
	warnedOfOverlap bool
}

// Analyze judges and stores those of the files that the data set lacks. If it
// fails or is interrupted, calling it again with the same files finishes the work.
func (a *Analyzer) Analyze(ctx context.Context, files *Files) (*Summary, error) {
	j := a.newJob()
	j.summary.DamagedFiles = len(files.Refused)
	for _, err := range files.Refused {
		a.Log.Warn(err.Error())
	}
	return &j.summary, j.finish(ctx, j.do(ctx, files.usable))
}

func (a *Analyzer) newJob() *job {
	return &job{
		Analyzer: a, data: newJobData(a.store, &a.Options), summary: Summary{Other: map[string]int64{}},
		validationHash: sync.OnceValue(a.Settings.ValidationHash), detectionHash: sync.OnceValue(a.Settings.DetectionHash),
		byHead: map[string][]*store.Input{}, given: map[string]bool{},
	}
}

// finish ends the job's run, and returns the first error, which may be the one given.
func (j *job) finish(ctx context.Context, err error) error {
	err = cmp.Or(err, j.data.awaitSaved())
	if j.run != nil {
		err = cmp.Or(err, j.run.Close(ctx))
	}
	return err
}

func (j *job) do(ctx context.Context, files []*file) (err error) {
	// Another process may be committing. In this order, no checkpoint holds the
	// routes of a file that seems new.
	j.checkpoints, err = j.store.Checkpoints(ctx, j.Dataset)
	if err != nil {
		return err
	}
	j.inputs, err = j.store.Inputs(ctx, j.Dataset)
	if err != nil {
		return err
	}
	for i := range j.inputs {
		key := headKey(j.inputs[i].Head)
		j.byHead[key] = append(j.byHead[key], &j.inputs[i])
	}
	for _, f := range files {
		j.given[f.hash] = true
	}
	plans, err := j.plans(ctx, files)
	if err != nil {
		return err
	}
	for _, p := range plans {
		j.total += size(p.fresh)
	}
	for _, p := range plans {
		if len(p.fresh) > 0 {
			if err := j.begin(ctx); err != nil {
				return err
			}
			if err := j.readSource(ctx, p); err != nil {
				return err
			}
		}
		j.skip(p)
	}
	return nil
}

func size(files []*file) (n int64) {
	for _, f := range files {
		n += f.Size
	}
	return n
}

func (j *job) begin(ctx context.Context) error {
	if j.run != nil {
		return nil
	}
	settings, err := j.Settings.JSON()
	if err != nil {
		return err
	}
	j.run, err = j.store.BeginRun(ctx, store.RunInfo{Dataset: j.Dataset, Version: j.Version, Settings: settings})
	if err != nil {
		return err
	}
	j.writer = j.run.NewWriter()
	return nil
}

func (j *job) skip(p *plan) {
	for f, stored := range p.stored {
		j.summary.Skipped++
		if damaged(stored) && j.Stored != Keep {
			j.summary.DamagedFiles++
			j.Log.Warn(fmt.Sprintf("%s: is damaged; what was readable is already stored", f.label))
		}
	}
}
