package study

import (
	"context"

	"golang.org/x/sync/semaphore"
)

// memo keeps the last answer to a costly question about a window, for as long
// as its version holds: that of the store, with any other parameters. Callers
// share the answer and must not change it.
type memo[T any] struct {
	// turn is a lock that a caller can stop waiting for.
	turn    *semaphore.Weighted
	window  Window
	version string
	answer  T
}

func newMemo[T any]() *memo[T] { return &memo[T]{turn: semaphore.NewWeighted(1)} }

func (m *memo[T]) get(ctx context.Context, w Window, version string, ask func() (T, error)) (answer T, err error) {
	if err := m.turn.Acquire(ctx, 1); err != nil {
		return answer, err
	}
	defer m.turn.Release(1)
	if m.version == version && m.window.From.Equal(w.From) && m.window.To.Equal(w.To) {
		return m.answer, nil
	}
	answer, err = ask()
	if err == nil {
		m.window, m.version, m.answer = w, version, answer
	}
	return answer, err
}
