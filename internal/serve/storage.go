package serve

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/rib"
)

const (
	commitInterval = 500 * time.Millisecond
	spoolWait      = 10 * time.Second
)

// storage is the store, and the live run that takes the rows and observations
// of all streams. The run spools them while the store is unreachable.
type storage struct {
	*shared
	store *store.Store
	run   *store.Run
	close func() error
	// stopWaiting makes the run spool what is left, and wait no longer for the store.
	stopWaiting context.CancelFunc
	// committing makes a commit wait for the one under way.
	committing sync.Mutex
	// committed is signalled when observations have changed in the store, so that view is refreshed.
	committed study.Committed
	view      *view
	// lost is what the store has lost, or nil until it has answered.
	lost atomic.Pointer[[]problem.Problem]
}

func openStorage(ctx context.Context, sh *shared, db *store.Store) (*storage, error) {
	settings, err := sh.setup.Load().engineSettings().JSON()
	if err != nil {
		return nil, err
	}
	// Once begun, the run outlasts the signal to stop, since it takes the last rows.
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, cancel)()
	run, err := db.BeginRun(lasting, store.RunInfo{Dataset: sh.dataset, Version: sh.Version, Settings: settings, Live: true, Now: sh.Now})
	if err != nil {
		cancel()
		return nil, err
	}
	s := &storage{shared: sh, store: db, run: run, stopWaiting: cancel, committed: study.NewCommitted()}
	s.view = &view{storage: s}
	sh.problems.Watch("store.damaged", s.losses)
	watchCtx, stopWatching := context.WithCancel(lasting)
	var watching sync.WaitGroup
	watching.Go(func() { s.watchLosses(watchCtx) })
	s.close = func() error {
		stopWatching()
		watching.Wait()
		defer s.view.finish(lasting)
		return run.Close(lasting)
	}
	return s, nil
}

// commit stores, or spools, the observations that have changed.
func (s *storage) commit(ctx context.Context) {
	s.committing.Lock()
	defer s.committing.Unlock()
	changed := s.incidents.TakeUnstored()
	if len(changed) == 0 {
		return
	}
	if err := s.run.Commit(ctx, store.Commit{Observations: changed}); err != nil {
		s.fail(err)
	}
	s.committed.Signal()
}

// loadIncidents fills the current incidents with what the store has from some
// sources.
//
// An incident takes its ID from its first observation. So if a hijack was seen
// on Monday and Tuesday and is open again today, Monday's observation is loaded
// too, however long ago it ended. The search goes further back until it finds
// no more against the same suspects.
func (s *storage) loadIncidents(ctx context.Context, sources []string) error {
	if len(sources) == 0 {
		return nil
	}
	s.awaitSpool(ctx)
	keep := s.setup.Load().keepEnded()
	from := s.Now().Add(-keep)
	var loaded []detect.Observation
	suspects := map[rib.ASN]bool{}
	for {
		found, err := s.store.Observations(ctx, s.dataset, from, time.Time{})
		if err != nil {
			return fmt.Errorf("reading the open incidents: %w", err)
		}
		found = slices.DeleteFunc(found, func(o detect.Observation) bool {
			return !slices.Contains(sources, o.Source) || len(loaded) > 0 && !suspects[o.Suspect]
		})
		if len(found) <= len(loaded) {
			s.incidents.AddStored(loaded)
			return nil
		}
		loaded = found
		for _, o := range loaded {
			suspects[o.Suspect] = true
			if earlier := o.Start.Add(-keep); earlier.Before(from) {
				from = earlier
			}
		}
	}
}

// awaitSpool gives the store a while to take what the last run left in the
// spool, which may be the only record of an incident.
func (s *storage) awaitSpool(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, spoolWait)
	defer cancel()
	for {
		health := s.run.Health()
		if health.SpooledBatches == 0 || health.Err != nil || retry.Sleep(ctx, 20*time.Millisecond) != nil {
			return
		}
	}
}

// expire deletes the rows and recordings that are past their retention.
func (s *storage) expire(ctx context.Context) {
	serve := &s.setup.Load().Serve
	if serve.Retention == 0 {
		return
	}
	before := s.Now().Add(-serve.Retention)
	days, err := s.store.Expire(ctx, s.dataset, before)
	if days > 0 {
		s.committed.Signal()
		s.Log.Info("deleted rows past their retention", "days", days, "before", before.UTC())
	}
	if serve.Record != "" {
		err = errors.Join(err, bmpfeed.ExpireRecordings(serve.Record, before))
	}
	if err != nil && ctx.Err() == nil {
		s.Log.Warn("cannot delete all that is past its retention", "error", err)
	}
}
