package serve

import (
	"context"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// every calls do at once, and then at each interval until ctx ends.
func every(ctx context.Context, interval time.Duration, do func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		do()
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}

// paced is [every] for work that can grow large. It rests ten times as long as
// the work took, within limits, so that most of a core is left for the routes.
func paced(ctx context.Context, interval time.Duration, do func()) {
	pacedUpTo(ctx, interval, func() time.Duration { return longestRest }, do)
}

const longestRest = 2 * time.Second

// pacedUpTo is [paced] with another upper limit.
func pacedUpTo(ctx context.Context, interval time.Duration, longest func() time.Duration, do func()) {
	for ctx.Err() == nil {
		began := time.Now()
		do()
		rest := max(interval, min(10*time.Since(began), longest()))
		_ = retry.Sleep(ctx, rest) // The loop ends with ctx.
	}
}

// tasks runs a goroutine for each entry of a list that a reload may change.
// The zero value runs none. It is for one goroutine.
type tasks[Entry comparable] struct {
	// running has a function that stops each goroutine and waits for it.
	running map[Entry]func()
}

// set stops the goroutines whose entries have gone, and then starts the new ones.
func (t *tasks[Entry]) set(ctx context.Context, entries []Entry, run func(context.Context, Entry)) {
	for entry, stop := range t.running {
		if !slices.Contains(entries, entry) {
			stop()
			delete(t.running, entry)
		}
	}
	if t.running == nil {
		t.running = map[Entry]func(){}
	}
	for _, entry := range entries {
		if t.running[entry] == nil {
			t.running[entry] = spawn(ctx, func(ctx context.Context) { run(ctx, entry) })
		}
	}
}

func (t *tasks[Entry]) wait() {
	for _, stop := range t.running {
		stop()
	}
}

// spawn starts a goroutine, and returns a function that stops it and waits.
func spawn(ctx context.Context, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		run(ctx)
	}()
	return func() {
		cancel()
		<-done
	}
}
