package store

import (
	"context"
	"errors"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/queries"
)

// mergePollInterval is how often a run that is closing looks whether a merge has ended.
const mergePollInterval = 100 * time.Millisecond

// mergeParts does for an embedded store what a server does between runs.
func (s *Store) mergeParts(ctx context.Context) error {
	if s.dir == nil {
		return nil
	}
	if err := s.awaitMerges(ctx); err != nil {
		return err
	}
	return s.mergeSmallDays(ctx)
}

// awaitMerges waits for the merges of routes that are under way. The engine drops
// them when it stops, so each later command would begin them again and none finish.
func (s *Store) awaitMerges(ctx context.Context) error {
	began := time.Now()
	for {
		running, err := selectOne[struct{ Merges int }](ctx, s, "store/running_merges", Params{"milliseconds": time.Since(began).Milliseconds()})
		if err != nil || running.Merges == 0 {
			return err
		}
		if err := retry.Sleep(ctx, mergePollInterval); err != nil {
			return err
		}
	}
}

// mergeSmallDays keeps short runs from growing the store. Each adds a part, which
// takes a dozen files however few its rows, and ClickHouse waits for 128.
func (s *Store) mergeSmallDays(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	days, err := Select[struct{ ID string }](ctx, s, queries.Get("store/scattered_days"), nil)
	for _, day := range days {
		err = errors.Join(err, s.alter(ctx, "store/merge_day", Params{"id": day.ID}))
	}
	return err
}
