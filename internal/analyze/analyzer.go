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

	// CommitEvery is about the most work that an interruption loses. Commits
	// come between files, and never take more than a tenth of the time.
	CommitEvery time.Duration

	Log *slog.Logger
	// OnProgress, if set, is given the bytes read so far, and those of all files.
	OnProgress func(done, total int64)
	// BeforeCommit and AfterCommit, if set, are given each commit's observations.
	// AfterCommit is called only once the store has them.
	BeforeCommit, AfterCommit func([]detect.Observation)
}

// Summary is what one call of [Analyzer.Analyze] did.
type Summary struct {
	// Read counts files, of which Replaced took the place of stored ones.
	// Skipped files were stored before, and Copies have the routes of another file.
	Read, Replaced, Skipped, Copies int
	// DamagedFiles counts files of any of those kinds, and refused ones.
	DamagedFiles int

	Bytes, Records int64
	// Guessed counts the records whose encoding had to be guessed.
	Guessed int64
	// Other counts what is not IPv4 or IPv6 unicast, by name.
	Other       map[string]int64
	First, Last time.Time
	Peers       int
	engine.Tally

	// ends has, for each source, the times at which its data broke off or ran out.
	ends map[string][]time.Time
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

// Analyze judges and stores those of the files that the data set lacks. If it
// fails or is interrupted, calling it again with the same files finishes the work.
func (a *Analyzer) Analyze(ctx context.Context, files *Files) (*Summary, error) {
	return a.newJob(newDataset(a.store, &a.Options)).analyze(ctx, files)
}

// WithoutStore reads files as [Analyzer.Analyze] does into an empty data set, but
// stores nothing. The results go to [Options.AfterCommit].
func WithoutStore(ctx context.Context, files *Files, opts Options) (*Summary, error) {
	return NewAnalyzer(nil, opts).newJob(nowhere{}).analyze(ctx, files)
}
