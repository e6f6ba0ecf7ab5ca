package memo

import (
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"
)

// Cache keeps the answers that were last used. Callers with the same key wait for
// one answer, share it, and must not change it. Callers with other keys do not wait
// for them. It is safe for concurrent use.
type Cache[K comparable, V any] struct {
	size int

	mu sync.Mutex
	// entries has the one that was last used at the end.
	entries []*entry[K, V]
}

type entry[K comparable, V any] struct {
	key K
	// lock is a semaphore so that a caller can stop waiting when its context ends.
	lock     *semaphore.Weighted
	answered bool
	answer   V
}

// New returns a cache of at most size answers.
func New[K comparable, V any](size int) *Cache[K, V] { return &Cache[K, V]{size: size} }

// Get calls ask unless it has an answer for the key. An error is not kept.
func (c *Cache[K, V]) Get(ctx context.Context, key K, ask func() (V, error)) (V, error) {
	var none V
	e := c.entry(key)
	if err := e.lock.Acquire(ctx, 1); err != nil {
		return none, err
	}
	defer e.lock.Release(1)
	if e.answered {
		return e.answer, nil
	}
	answer, err := ask()
	if err != nil {
		return none, err
	}
	e.answer, e.answered = answer, true
	return answer, nil
}

func (c *Cache[K, V]) entry(key K) *entry[K, V] {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := &entry[K, V]{key: key, lock: semaphore.NewWeighted(1)}
	i := slices.IndexFunc(c.entries, func(e *entry[K, V]) bool { return e.key == key })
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
