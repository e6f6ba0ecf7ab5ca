package analyze

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/store"
)

// readSources reads as many at once as the cores and the memory allow. The first
// error stops them all, and what they have committed stays.
func (c *call) readSources(ctx context.Context, sources []*sourceJob) error {
	for _, j := range sources {
		c.addWork(size(j.plan.unread))
	}
	if c.Cores < 2 || len(sources) < 2 || slices.ContainsFunc(sources, (*sourceJob).replacesAnothers) {
		return readInTurn(ctx, sources)
	}
	for _, j := range sources {
		j.routes.Store(j.expectedRoutes())
	}
	// The longest goes first, so that it does not end up running alone.
	slices.SortStableFunc(sources, func(a, b *sourceJob) int { return cmp.Compare(size(b.plan.unread), size(a.plan.unread)) })
	c.explainBudget(sources[:min(len(sources), c.Cores)])
	return readSideBySide(ctx, sources, room{c.Cores, c.Memory - memoryOfProcess})
}

// explainBudget says so if memory, and not the cores, keeps these sources from starting together.
func (c *call) explainBudget(first []*sourceJob) {
	need := int64(memoryOfProcess)
	for _, j := range first {
		need += j.memory()
	}
	if need > c.Memory {
		c.Log.Info(fmt.Sprintf("some sources wait for others: %d at once would take about %d MiB, and --memory-mib is %d", len(first), need>>20, c.Memory>>20))
	}
}

// readInTurn stays in the caller's goroutine, where the daemon recovers from a panic.
func readInTurn(ctx context.Context, sources []*sourceJob) error {
	for _, j := range sources {
		j.takeOver()
		err := cmp.Or(j.readAll(ctx), j.out.close(ctx))
		j.handBack()
		if err != nil {
			return err
		}
	}
	return nil
}

func readSideBySide(ctx context.Context, waiting []*sourceJob, space room) error {
	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var running []*sourceJob
	ended := make(chan *sourceJob)
	read := func(j *sourceJob) {
		if err := j.readAll(reading); err != nil {
			stop(err)
		}
		// With the caller's context, a run that another's error has stopped still cleans up.
		if err := j.out.close(ctx); err != nil {
			stop(err)
		}
		ended <- j
	}
	for {
		if i := space.next(waiting, running); i >= 0 && reading.Err() == nil {
			j := waiting[i]
			waiting, running = slices.Delete(waiting, i, i+1), append(running, j)
			j.takeOver()
			go read(j)
			continue
		}
		if len(running) == 0 {
			return cmp.Or(ctx.Err(), context.Cause(reading))
		}
		j := <-ended
		j.handBack()
		running = slices.DeleteFunc(running, func(other *sourceJob) bool { return other == j })
	}
}

// room is what the sources that are read at once must fit in.
type room struct {
	cores  int
	memory int64
}

// next returns the first of the waiting sources that fits beside the running ones, or -1.
// Any source fits alone.
func (r room) next(waiting, running []*sourceJob) int {
	free := r.memory
	for _, j := range running {
		free -= j.memory()
	}
	return slices.IndexFunc(waiting, func(j *sourceJob) bool {
		return len(running) == 0 || len(running) < r.cores && j.memory() <= free
	})
}

// replacesAnothers reports whether a file moves here from another source. That
// changes what the other goes on from, so the two must be read in turn.
func (j *sourceJob) replacesAnothers() bool {
	return slices.ContainsFunc(covered(j.plan.unread), func(in *store.Input) bool {
		return in.Source != j.plan.source && routeCount(in) > 0
	})
}
