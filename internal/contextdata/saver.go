package contextdata

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/retry"
)

const (
	// maxWaiting bounds the versions that wait for an unreachable store.
	maxWaiting = 64
	// attemptTimeout keeps a store that hangs from holding up [Saver.shrink].
	attemptTimeout = 2 * time.Minute
	// stopGrace is how long [Saver.Run] goes on storing after it is told to stop.
	stopGrace = 5 * time.Second
)

// Saver puts a copy of each version that routes are judged with in the store, so
// that reports can explain a verdict without the user's files. It is safe for
// concurrent use.
type Saver struct {
	put   func(ctx context.Context, name store.Context, marshal func() ([]byte, error)) error
	added chan struct{}
	// Files, if set before the saver is used, is called after each flush, to record the files behind the versions.
	Files func(context.Context) error

	// flushing is held by whoever takes versions out of waiting.
	flushing sync.Mutex

	mu      sync.Mutex
	waiting []*unsaved
	latest  map[*Kind]store.Context
}

// unsaved is a version that the store may lack.
type unsaved struct {
	store.Context
	marshal func() ([]byte, error)
}

// NewSaver returns a saver for one data set.
func NewSaver(s *store.Store, dataset string) *Saver {
	put := func(ctx context.Context, name store.Context, marshal func() ([]byte, error)) error {
		if name.Kind != RPKI.StoredAs { // Rows name their snapshots, and several of one date are usual.
			kept, err := s.Contexts(ctx, dataset)
			if err != nil {
				return err
			}
			name.ID = supersedingID(kept, name)
			if slices.ContainsFunc(kept, func(c store.Context) bool { return c.ID == name.ID && sameDate(c, name) }) {
				return nil
			}
		}
		return s.PutContext(ctx, dataset, name, marshal)
	}
	return &Saver{put: put, added: make(chan struct{}, 1), latest: map[*Kind]store.Context{}}
}

// sameDate reports whether a stored version has the kind and date of name.
func sameDate(stored, name store.Context) bool {
	return stored.Kind == name.Kind && stored.Time.Unix() == max(name.Time.Unix(), 0)
}

// supersedingID returns the ID to store a version under. Of those with one date,
// the last by ID holds. So a version that replaces others, as one with a new
// override does, gets a number in front: 41c9…, then ~000001-0b7e….
func supersedingID(kept []store.Context, name store.Context) string {
	last := ""
	for _, c := range kept {
		if sameDate(c, name) {
			last = c.ID
		}
	}
	if last == "" || strings.HasSuffix(last, name.ID) {
		return cmp.Or(last, name.ID)
	}
	number := 0
	_, _ = fmt.Sscanf(last, "~%d-", &number) // The first has none.
	return fmt.Sprintf("~%06d-%s", number+1, name.ID)
}

// Add queues each version in set that is not the last one added of its kind,
// and reports whether there was any. It does not wait for the store.
func (s *Saver) Add(set Set) (queued bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, kind := range Kinds {
		if set.ID(kind) == "" {
			continue
		}
		v := set[kind]
		name := store.Context{Kind: kind.StoredAs, ID: v.ID(), Time: v.Time()}
		if name != s.latest[kind] {
			s.latest[kind] = name
			s.waiting = append(s.waiting, &unsaved{name, v.MarshalBinary})
			queued = true
		}
	}
	select {
	case s.added <- struct{}{}:
	default:
	}
	return queued
}

// Flush stores all that is queued. What it cannot store stays queued.
func (s *Saver) Flush(ctx context.Context) error {
	s.flushing.Lock()
	defer s.flushing.Unlock()
	for _, next := range s.queued() {
		if err := s.put(ctx, next.Context, next.marshal); err != nil {
			return err
		}
		s.dropOldest()
	}
	if s.Files == nil {
		return nil
	}
	return s.Files(ctx)
}

func (s *Saver) queued() []*unsaved {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]*unsaved(nil), s.waiting...)
}

func (s *Saver) dropOldest() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting[0] = nil
	s.waiting = s.waiting[1:]
}

// Run is for a daemon: until ctx ends it stores versions as they are added, and
// keeps trying while the store is unreachable.
func (s *Saver) Run(ctx context.Context, log *slog.Logger) {
	storing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-s.added:
		}
		backoff := retry.Backoff{First: time.Second, Max: 5 * time.Second}
		for s.attempt(storing) != nil {
			s.shrink(log)
			if backoff.Wait(ctx) != nil {
				return
			}
		}
	}
	_ = s.Flush(storing) // What the store does not take now is lost with the process.
}

func (s *Saver) attempt(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	return s.Flush(ctx)
}

// shrink bounds the memory of an outage. It keeps the encoded form of each
// waiting version, which is much smaller than the version, and gives up the
// oldest beyond maxWaiting, except those that are still in use.
func (s *Saver) shrink(log *slog.Logger) {
	s.flushing.Lock()
	defer s.flushing.Unlock()
	for _, next := range s.queued() {
		content, err := next.marshal()
		next.marshal = func() ([]byte, error) { return content, err }
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	excess := len(s.waiting) - maxWaiting
	s.waiting = slices.DeleteFunc(s.waiting, func(u *unsaved) bool {
		inUse := slices.Contains(slices.Collect(maps.Values(s.latest)), u.Context)
		if excess <= 0 || inUse {
			return false
		}
		excess--
		log.Warn("the store has been unreachable too long to keep a copy of this data; reports cannot show what it held", "kind", u.Kind, "id", u.ID)
		return true
	})
}
