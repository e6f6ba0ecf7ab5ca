package study

import (
	"context"

	"golang.org/x/sync/semaphore"
)

// cache keeps the last answer to one costly query. Callers share the answer and
// must not change it.
type cache[T any] struct {
	// lock is a semaphore so that a caller can stop waiting when its context ends.
	lock   *semaphore.Weighted
	window Window
	key    string
	answer T
}

func newCache[T any]() *cache[T] { return &cache[T]{lock: semaphore.NewWeighted(1)} }

// get calls query unless the cached answer is for the same window and key. The key
// must hold the store's version, and any other parameter of the query.
func (c *cache[T]) get(ctx context.Context, w Window, key string, query func() (T, error)) (T, error) {
	var none T
	if err := c.lock.Acquire(ctx, 1); err != nil {
		return none, err
	}
	defer c.lock.Release(1)
	if c.key == key && c.window.From.Equal(w.From) && c.window.To.Equal(w.To) {
		return c.answer, nil
	}
	answer, err := query()
	if err != nil {
		return none, err
	}
	c.window, c.key, c.answer = w, key, answer
	return answer, nil
}
