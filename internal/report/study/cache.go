package study

import (
	"context"

	"github.com/leakscope/leakscope/internal/memo"
)

// These bound the caches. They suit a team whose members each look at another
// window or AS. A list of incidents can take much more memory than the other answers.
const (
	keptAnswers       = 8
	keptIncidentLists = 4
)

// cache keeps the last answers to one costly query.
type cache[T any] struct{ answers *memo.Cache[question, T] }

type question struct {
	window Window
	key    string
}

func newCache[T any](size int) *cache[T] { return &cache[T]{memo.New[question, T](size)} }

// get calls query unless it has an answer for the same window and key. The key
// must hold the store's version, and any other parameter of the query.
func (c *cache[T]) get(ctx context.Context, w Window, key string, query func() (T, error)) (T, error) {
	return c.answers.Get(ctx, question{Window{w.From.UTC().Round(0), w.To.UTC().Round(0)}, key}, query)
}
