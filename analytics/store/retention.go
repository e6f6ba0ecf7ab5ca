package store

import (
	"context"
	"time"

	"github.com/leakscope/leakscope/queries"
)

// Expire deletes the days of a data set, in UTC, that ended before a time, and
// returns how many had rows. It also deletes the observations that had ended by
// then, and the context data that a newer version had replaced. The manifest
// stays, so a file whose rows have expired is not analysed again. What
// those days had lost no longer counts among [Store.Losses].
func (s *Store) Expire(ctx context.Context, dataset string, before time.Time) (days int, err error) {
	midnight := before.UTC().Truncate(24 * time.Hour)
	key := Params{"dataset": dataset, "before": midnight}
	expired, err := Select[struct{ Day string }](ctx, s, queries.Get("store/expired_days"), key)
	if err != nil || len(expired) == 0 {
		return 0, err
	}
	// Drop the days last, so that a call that is interrupted is repeated in full.
	if err := s.alter(ctx, "store/expire", key); err != nil {
		return 0, err
	}
	for i, e := range expired {
		if err := s.alter(ctx, "store/drop_day", Params{"dataset": dataset, "day": e.Day}); err != nil {
			return i, err
		}
	}
	return len(expired), s.settle(ctx, func(d damage) bool {
		return d.Dataset == dataset && d.Last.Unix() > 0 && d.Last.Before(midnight)
	})
}
