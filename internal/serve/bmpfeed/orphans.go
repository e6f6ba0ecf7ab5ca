package bmpfeed

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// findOrphans notes the open observations that the engine, which knows only
// those given, will never end. They are marked as interrupted, so that if the
// engine sees their routes anew, the old observation and the new are one incident.
func (r *router) findOrphans(known []detect.Observation) {
	open := map[string]bool{}
	for _, o := range known {
		open[o.Key] = o.End.IsZero()
	}
	r.orphans, r.orphaned = map[string]bool{}, r.now()
	var interrupted []detect.Observation
	for _, o := range r.fleet.opts.Board.From(r.name) {
		if o.End.IsZero() && !open[o.Key] {
			r.orphans[o.Key] = true
			interrupted = append(interrupted, o.Interrupted(r.orphaned))
		}
	}
	r.fleet.opts.Board.Add(interrupted)
}

func (r *router) endOrphans(now time.Time) {
	ended := slices.DeleteFunc(r.fleet.opts.Board.From(r.name), func(o detect.Observation) bool { return !r.orphans[o.Key] })
	for i := range ended {
		ended[i].Last, ended[i].End = now.Truncate(time.Second), now.Truncate(time.Second)
	}
	r.share(ended)
	r.orphans = nil
}
