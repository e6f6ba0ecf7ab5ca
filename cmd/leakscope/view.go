package main

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/internal/text/human"
)

// viewOf returns what refreshes the view incidents for the configured data set.
func (a *app) viewOf(s *store.Store) *study.Study {
	return study.New(s, study.Options{Dataset: a.cfg.Dataset, Detect: a.cfg.Detect.Config, Corrections: a.cfg.Override})
}

// warnOfStaleView lets the command go on, since the view holds nothing that cannot be derived again.
func (a *app) warnOfStaleView(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		a.log.Warn(err.Error())
	}
}

// refreshForQuery brings the view up to date if sql may read it, for one data set or with "" for all.
// Any other statement only gives the data sets of an older store their first rows.
func (a *app) refreshForQuery(ctx context.Context, s *store.Store, sql, dataset string) {
	view := a.viewOf(s)
	if !strings.Contains(sql, "incidents") {
		_ = view.FillViews(ctx) // This statement does not need it, and the account may only read.
		return
	}
	a.warnOfStaleView(ctx, view.RefreshViews(ctx, dataset))
	if (dataset == "" || dataset == view.Dataset) && view.ViewIgnoresSettings(ctx) {
		a.log.Warn("the view incidents is scored with the weights and lists of the last 'analyze' or 'serve', not with this command's; run that again to change them")
	}
	coverage, _ := view.NewReader(ctx).Coverage(ctx, study.Window{}) // The statement itself reports a store that fails.
	if coverage.Unsearched > 0 {
		a.log.Warn(fmt.Sprintf("no incident was looked for in %s of the data set %q, because of --no-detect", human.Count(coverage.Unsearched, "file"), view.Dataset))
	}
}

// keepViewFresh refreshes the view in the background after each call of committed. finish
// stops that, and refreshes once more. A command that failed before any commit leaves the view its settings.
func (a *app) keepViewFresh(ctx context.Context, s *store.Store) (committed func(), finish func(succeeded bool)) {
	// With firstWait, a short run refreshes only once, at its end.
	const firstWait, longestRest = 2 * time.Second, time.Minute
	view, commits := a.viewOf(s), study.NewCommitted()
	score := sync.OnceFunc(func() {
		replaced, err := view.ScoreView(ctx)
		a.warnOfStaleView(ctx, err)
		if replaced {
			a.log.Info("the view incidents is now scored with this command's weights and lists")
		}
	})
	running, stop := context.WithCancel(ctx)
	var background sync.WaitGroup
	background.Go(func() {
		_ = retry.Sleep(running, firstWait) // KeepFresh ends with running.
		study.KeepFresh(running, commits, 0, longestRest, func() {
			score()
			_ = view.RefreshView(ctx) // The last refresh makes up for it, or has the error.
		})
	})
	return commits.Signal, func(succeeded bool) {
		stop()
		background.Wait()
		if succeeded {
			score()
		}
		a.warnOfStaleView(ctx, view.RefreshViews(ctx, view.Dataset))
	}
}
