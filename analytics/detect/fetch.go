package detect

import (
	"runtime"

	"github.com/leakscope/leakscope/rib"
)

// Fetch brings into the cache what [Detector.Observe] will read for the routes of a
// look-ahead that has been fetched. It makes no difference to the results.
func (d *Detector) Fetch(ahead *rib.Lookahead) {
	sum := d.checker.paths.usual.fetch(ahead.Attrs)
	origins, routes := &d.history.Origins, &d.tracker.routes
	for i := range ahead.Routes {
		r := &ahead.Routes[i]
		if origins.InRange(r.Likely) {
			past := origins.Prefix(r.Likely)
			sum += uint64(past.Usual.AS) + uint64(past.ForeignSpecifics)
		}
		if tag := r.Old.Tag; routes.inUse(tag) {
			sum++
		}
	}
	runtime.KeepAlive(sum)
}
