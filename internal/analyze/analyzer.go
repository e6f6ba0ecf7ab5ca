package analyze

import (
	"context"
	"log/slog"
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
	// its own, and other files get [DefaultSource] or, if they are of several
	// collectors, a name for each.
	Source  string
	Version string
	Stored  Stored

	Settings engine.Settings
	Data     contextdata.Timelines
	// FileLog is recorded in the data set before each commit. It may be nil.
	FileLog *contextdata.FileLog

	// CommitEvery is about the most work that an interruption loses. Commits
	// come between files, and never take more than a tenth of the time.
	CommitEvery time.Duration

	// Cores is how many sources may be read side by side, and Memory how many bytes
	// the process may then be expected to take. One source is read whatever they are.
	Cores  int
	Memory int64
	// DropTables frees a source's tables once its files are read. A later call
	// then goes on from a checkpoint.
	DropTables bool

	Log *slog.Logger
	// OnProgress, if set, is given the bytes read so far, and those of all files.
	OnProgress func(done, total int64)
	// BeforeCommit and AfterCommit, if set, are given each commit's observations.
	// AfterCommit is called only once the store has them. No two callbacks run at once.
	BeforeCommit, AfterCommit func([]detect.Observation)
}

// Analyzer stores files of routes, each exactly once. It keeps each source's
// tables between calls, and is for one goroutine at a time.
type Analyzer struct {
	// Options may be changed between calls.
	Options
	store   *store.Store
	engines map[string]*engine.Engine
	// warnedOfMixing keeps a followed directory from giving that warning with each file.
	warnedOfMixing bool
}

// NewAnalyzer returns an analyzer that writes to s.
func NewAnalyzer(s *store.Store, opts Options) *Analyzer {
	return &Analyzer{Options: opts, store: s, engines: map[string]*engine.Engine{}}
}

// Engine returns the engine that has read a source's files, or nil.
func (a *Analyzer) Engine(source string) *engine.Engine { return a.engines[source] }

// Analyze judges and stores those of the files that the data set lacks. If it
// fails or is interrupted, calling it again with the same files finishes the work.
func (a *Analyzer) Analyze(ctx context.Context, files *Files) (*Summary, error) {
	return a.newCall(newDataset(a.store, &a.Options)).analyze(ctx, files)
}

// Collector is files, with the name that takes the place of [Options.Source] for them.
type Collector struct {
	Source string
	Files  *Files
}

// Outcome is what became of one [Collector].
type Outcome struct {
	*Summary
	// Refusal, if not nil, says why none of its files was read.
	Refusal error
}

// AnalyzeEach is [Analyzer.Analyze] for collectors of different sources, with an outcome
// for each. One that is refused does not keep the others from being read.
func (a *Analyzer) AnalyzeEach(ctx context.Context, collectors []Collector) ([]Outcome, error) {
	return a.newCall(newDataset(a.store, &a.Options)).analyzeEach(ctx, collectors)
}

// WithoutStore reads files as [Analyzer.Analyze] does into an empty data set, but
// stores nothing. The results go to [Options.AfterCommit].
func WithoutStore(ctx context.Context, files *Files, opts Options) (*Summary, error) {
	opts.DropTables = true
	return NewAnalyzer(nil, opts).newCall(nowhere{}).analyze(ctx, files)
}
