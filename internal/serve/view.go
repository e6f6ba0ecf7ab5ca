package serve

import (
	"context"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/retry"
)

const (
	// viewRest is the longest that the view incidents waits for its next refresh after a commit.
	viewRest = 30 * time.Second
	// viewBurst is how much refreshing may follow a quiet time without such a wait.
	viewBurst = 15 * time.Second
	// viewInterval is how often it is checked without one, since time alone ends a mute.
	viewInterval = time.Minute
	// viewGrace is how long a daemon that stops gives its last refresh.
	viewGrace = 5 * time.Second
)

// view keeps the view incidents up to date. It is for one goroutine at a time.
type view struct {
	*storage
	// study has the settings of scored.
	study  *study.Study
	scored *setup
	// filled says that the other data sets of an older store have their rows.
	filled  bool
	failing bool
}

// keepFresh refreshes after each commit until ctx ends.
func (v *view) keepFresh(ctx context.Context) {
	var ticking sync.WaitGroup
	defer ticking.Wait()
	ticking.Go(func() {
		var seen *setup
		var signalled time.Time
		every(ctx, time.Second, func() {
			if s := v.setup.Load(); s != seen || time.Since(signalled) >= viewInterval {
				seen, signalled = s, time.Now()
				v.committed.Signal()
			}
		})
	})
	study.KeepFresh(ctx, v.committed, viewBurst, viewRest, func() { v.refresh(ctx) })
}

// refresh logs only the first of a series of failures.
func (v *view) refresh(ctx context.Context) {
	err := v.tryRefresh(ctx)
	switch {
	case ctx.Err() != nil:
		return
	case err != nil && !v.failing:
		v.Log.Warn("cannot refresh the view incidents; alerts and the console are not affected", "error", err)
	case err == nil && v.failing:
		v.Log.Info("the view incidents is up to date again")
	}
	v.failing = err != nil
	if v.failing {
		v.committed.Signal()
		_ = retry.Sleep(ctx, saveRetry) // The caller ends with ctx.
	}
}

func (v *view) tryRefresh(ctx context.Context) error {
	if s := v.setup.Load(); s != v.scored {
		v.study = study.New(v.store, study.Options{Dataset: v.dataset, Detect: s.Detect.Config, Corrections: s.Override})
		if _, err := v.study.ScoreView(ctx); err != nil {
			return err
		}
		v.scored = s
	}
	if err := v.study.RefreshView(ctx); err != nil || v.filled {
		return err
	}
	err := v.study.FillViews(ctx)
	v.filled = err == nil
	return err
}

// finish follows the end of the live run, so that what is still open is marked as unseen.
// It does not wait for a store that is known to fail.
func (v *view) finish(ctx context.Context) {
	if v.scored == nil || v.failing || v.run.Health().Err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, viewGrace)
	defer cancel()
	if err := v.tryRefresh(ctx); err != nil {
		v.Log.Warn("cannot refresh the view incidents; the next 'leakscope query' does", "error", err)
	}
}
