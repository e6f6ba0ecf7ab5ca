package source

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/incidents"
)

// Options are what sources work with for as long as they run.
type Options struct {
	// Sink takes the rows of streams, and CheckpointDir holds their checkpoints.
	Sink          engine.Sink
	CheckpointDir string

	// Files are committed to Dataset in Store, by this Version of the program.
	Store            *store.Store
	Dataset, Version string
	// FilesDir holds what they need in order to go on while the store is unreachable.
	FilesDir string

	// OnCommit, if set, hears of each commit of files.
	OnCommit func()
	// OnSetAside, if set, hears of each damaged checkpoint.
	OnSetAside func(statefile.Aside)

	Incidents *incidents.Current
	Now       func() time.Time
	// Fail hears of an error of the sink, after which nothing can be stored.
	Fail func(error)
}

// Settings may change while sources run.
type Settings struct {
	Engine engine.Settings
	// PurgeAfter is how long a stream keeps its routes after it is disconnected.
	PurgeAfter time.Duration
	// CheckpointEvery is the longest that a stream's checkpoint may fall behind.
	CheckpointEvery time.Duration
	// Retention is the age at which the store deletes rows, or 0.
	Retention time.Duration
	// SilentAfter, if set, says how long a followed source may go without a new file.
	SilentAfter func(name string) time.Duration
	// OnlyMine, if set, says whether a source keeps only the routes that concern the watch list.
	OnlyMine func(name string) bool
	// Health, if set, follows the routes that concern the watch list.
	Health Health
}

// engineOf returns the settings of one source's engine.
func (s *Settings) engineOf(name string) engine.Settings {
	settings := s.Engine
	settings.OnlyMine = s.OnlyMine != nil && s.OnlyMine(name)
	settings.Listen = s.listenerOf(name)
	return settings
}

// Group is all the sources of a daemon. It is safe for concurrent use.
type Group struct {
	opts     Options
	settings atomic.Pointer[Settings]
	data     atomic.Pointer[contextdata.Set]

	ticking sync.WaitGroup

	mu      sync.Mutex
	sources []*Source
}

// NewGroup returns a group without sources.
func NewGroup(opts Options, settings Settings) *Group {
	g := &Group{opts: opts}
	g.SetSettings(settings)
	return g
}

// SetSettings replaces the settings. Each source takes them up at its next tick.
func (g *Group) SetSettings(s Settings) { g.settings.Store(&s) }

// SetData replaces the data that routes are judged with. Each source rescores
// its routes at its next tick. Until the first call, restored routes keep their
// verdicts.
func (g *Group) SetData(data contextdata.Set) { g.data.Store(&data) }

// Now returns the daemon's time, in UTC.
func (g *Group) Now() time.Time { return g.opts.Now().UTC() }

// Status describes every source, in order of name. It waits for none.
func (g *Group) Status() []Status {
	g.mu.Lock()
	defer g.mu.Unlock()
	all := make([]Status, len(g.sources))
	for i, s := range g.sources {
		all[i] = *s.Status()
	}
	slices.SortStableFunc(all, func(a, b Status) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

// Reconcile tells the named sources that the current incidents have gained
// observations of theirs from the store.
func (g *Group) Reconcile(names []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, s := range g.sources {
		if slices.Contains(names, s.Name) {
			s.reconcile.Store(true)
		}
	}
}

func (g *Group) add(s *Source) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sources = append(g.sources, s)
}

func (g *Group) remove(s *Source) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sources = slices.DeleteFunc(g.sources, func(other *Source) bool { return other == s })
}

// Close stops every source, and has each save its state. All adapters must have
// stopped. The last statuses stay readable, and a second call does nothing.
func (g *Group) Close() error {
	g.mu.Lock()
	sources := slices.Clone(g.sources)
	g.mu.Unlock()
	for _, s := range sources {
		s.stop(nil)
	}
	g.ticking.Wait()
	var errs []error
	for _, s := range sources {
		errs = append(errs, s.close())
	}
	return errors.Join(errs...)
}
