package analyze

import (
	"cmp"
	"context"
	"slices"

	"github.com/leakscope/leakscope/analytics/store"
)

// readSideBySide reads as many sources at once as the cores and the memory allow.
// The first error stops them all, and what they have committed stays.
func (c *call) readSideBySide(ctx context.Context, waiting []*sourceJob) error {
	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	for _, j := range waiting {
		c.addWork(size(j.plan.unread))
	}
	room := c.arrange(waiting)
	var running []*sourceJob
	var failure error
	type ending struct {
		job *sourceJob
		err error
	}
	ended := make(chan ending)
	for len(waiting) > 0 || len(running) > 0 {
		if i := room.next(waiting, running); i >= 0 && reading.Err() == nil {
			j := waiting[i]
			waiting, running = slices.Delete(waiting, i, i+1), append(running, j)
			j.takeOver()
			go func() {
				err := j.readAll(reading)
				if err != nil {
					stop(err)
				}
				// With the caller's context, a run that another's error has stopped still cleans up.
				ended <- ending{j, cmp.Or(err, j.out.close(ctx))}
			}()
			continue
		}
		if len(running) == 0 {
			break
		}
		e := <-ended
		e.job.handBack()
		failure = cmp.Or(failure, e.err)
		running = slices.DeleteFunc(running, func(j *sourceJob) bool { return j == e.job })
	}
	if failure == nil && len(waiting) == 0 {
		return nil
	}
	return cmp.Or(ctx.Err(), context.Cause(reading), failure)
}

// room is what the sources that are read at once must fit in.
type room struct {
	cores  int
	memory int64
}

// arrange puts the sources in the order in which to start them, and returns their room.
func (c *call) arrange(sources []*sourceJob) room {
	if c.Cores < 2 || len(sources) < 2 || slices.ContainsFunc(sources, (*sourceJob).replacesAnothers) {
		return room{cores: 1}
	}
	for _, j := range sources {
		j.routes.Store(j.expectedRoutes())
	}
	// The longest goes first, so that it does not end up running alone.
	slices.SortStableFunc(sources, func(a, b *sourceJob) int { return cmp.Compare(size(b.plan.unread), size(a.plan.unread)) })
	return room{c.Cores, c.Memory - memoryOfProcess}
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
