package study

import (
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"
)

// cache keeps the last few answers to one costly query. Callers with the same
// question wait for one answer, share it, and must not change it. Callers with
// other questions do not wait for them.
type cache[T any] struct {
	size int

	mu sync.Mutex
	// entries has the one that was last used at the end.
	entries []*cacheEntry[T]
}

type cacheEntry[T any] struct {
	window Window
	key    string
	// lock is a semaphore so that a caller can stop waiting when its context ends.
	lock     *semaphore.Weighted
	answered bool
	answer   T
}

func newCache[T any](size int) *cache[T] { return &cache[T]{size: size} }

// get calls query unless it has an answer for the same window and key. The key
// must hold the store's version, and any other parameter of the query.
func (c *cache[T]) get(ctx context.Context, w Window, key string, query func() (T, error)) (T, error) {
	var none T
	e := c.entry(w, key)
	if err := e.lock.Acquire(ctx, 1); err != nil {
		return none, err
	}
	defer e.lock.Release(1)
	if e.answered {
		return e.answer, nil
	}
	answer, err := query()
	if err != nil {
		return none, err
	}
	e.answer, e.answered = answer, true
	return answer, nil
}

func (c *cache[T]) entry(w Window, key string) *cacheEntry[T] {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := &cacheEntry[T]{window: w, key: key, lock: semaphore.NewWeighted(1)}
	i := slices.IndexFunc(c.entries, func(e *cacheEntry[T]) bool {
		return e.key == key && e.window.From.Equal(w.From) && e.window.To.Equal(w.To)
	})
	switch {
	case i >= 0:
		e = c.entries[i]
		c.entries = slices.Delete(c.entries, i, i+1)
	case len(c.entries) == c.size:
		c.entries = slices.Delete(c.entries, 0, 1)
	}
	c.entries = append(c.entries, e)
	return e
}
