package study

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/queries"
)

const (
	// refreshAttempts bounds how often a refresh begins again because another came first.
	refreshAttempts = 5
	// timeShare keeps the refreshes of a busy writer to a twentieth of its time.
	timeShare    = 20
	shortestRest = time.Second
)

// errOvertaken says that another refresh was stored while this one was made.
var errOvertaken = errors.New("other processes kept refreshing it at the same time")

// RefreshView brings the data set's rows of the view incidents up to date. It writes
// nothing if they are. It scores with the settings of the last [Study.ScoreView],
// and with the study's own only if there has been none.
//
// Any number of processes may call it at once. If it fails, the view stays as it was.
func (s *Study) RefreshView(ctx context.Context) error {
	var err error
	for range refreshAttempts {
		err = s.refreshView(ctx)
		if !errors.Is(err, errOvertaken) {
			break
		}
	}
	if err != nil {
		return fmt.Errorf("the view incidents may be out of date for the data set %q: %w", s.Dataset, err)
	}
	return nil
}

func (s *Study) refreshView(ctx context.Context) error {
	scorer, settings, err := s.viewScorer(ctx)
	if err != nil {
		return err
	}
	r := &refresh{Reader: scorer.NewReader(ctx), settings: settings}
	if err := r.readHead(ctx); err != nil {
		return err
	}
	if err := r.readBasis(ctx); err != nil {
		return err
	}
	if r.head.intact() && r.basis.same(&r.head.basis) {
		return nil
	}
	if r.head.intact() && !r.head.wasteful() {
		err := r.amend(ctx)
		if !errors.Is(err, errNotStored) {
			return err
		}
	}
	return r.rebuild(ctx)
}

// RefreshViews is [Study.RefreshView] for one data set of the store, or with "" for all. It includes [Study.FillViews].
func (s *Study) RefreshViews(ctx context.Context, dataset string) error {
	return s.refreshEach(ctx, func(name string) bool { return dataset == "" || name == dataset })
}

// FillViews refreshes the data sets that have never had their rows, as in a store of release 1.0.0.
func (s *Study) FillViews(ctx context.Context) error {
	return s.refreshEach(ctx, func(string) bool { return false })
}

func (s *Study) refreshEach(ctx context.Context, wanted func(dataset string) bool) error {
	listed, err := store.Select[struct {
		Dataset string
		Filled  bool
	}](ctx, s.store, queries.Get("view/datasets"), nil)
	if err != nil {
		return fmt.Errorf("the view incidents may be out of date: %w", err)
	}
	for _, row := range listed {
		if !row.Filled || wanted(row.Dataset) {
			other := New(s.store, Options{Dataset: row.Dataset, Detect: s.Detect, Corrections: s.corrections})
			err = errors.Join(err, other.RefreshView(ctx))
		}
	}
	return err
}

// Committed tells [KeepFresh] that the store has changed. Make one with [NewCommitted].
type Committed chan struct{}

// NewCommitted returns one that has not been signalled.
func NewCommitted() Committed { return make(Committed, 1) }

// Signal never waits.
func (c Committed) Signal() {
	select {
	case c <- struct{}{}:
	default:
	}
}

// KeepFresh calls refresh after each signal until ctx ends. Signals that come meanwhile count as one.
// The calls may take as long as burst before it rests between them, and no rest is longer than longestRest.
func KeepFresh(ctx context.Context, committed Committed, burst, longestRest time.Duration, refresh func()) {
	// due is when the time that refreshes have taken will be no more than their share.
	var due time.Time
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-committed:
			began := time.Now()
			refresh()
			due = later(due, began.Add(-timeShare*burst)).Add(timeShare * time.Since(began))
			due = earlier(due, time.Now().Add(longestRest))
			_ = retry.Sleep(ctx, max(shortestRest, time.Until(due))) // The loop ends with ctx.
		}
	}
}
