package serve

import (
	"context"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/internal/serve/problem"
)

// lossInterval is how often the store is asked whether it has lost data.
const lossInterval = 5 * time.Second

// watchLosses keeps what the store has lost on the board of problems until ctx
// ends. While the store does not answer, its last answer stands.
func (s *storage) watchLosses(ctx context.Context) {
	for {
		if losses, err := s.store.Losses(ctx, s.dataset); err == nil {
			var found []problem.Problem
			for _, loss := range losses {
				found = append(found, problem.Problem{Name: s.store.String(), Text: loss.String(), Subject: "the store has lost data"})
			}
			s.lost.Store(&found)
		}
		if retry.Sleep(ctx, lossInterval) != nil {
			return
		}
	}
}

func (s *storage) losses() []problem.Problem {
	if found := s.lost.Load(); found != nil {
		return *found
	}
	return nil
}
