package detect

import (
	"runtime"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/history"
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
	d.fetchForNewPaths(ahead.Attrs)
}

// fetchForNewPaths fetches the AS links and the history of the paths that the tables lack.
func (d *Detector) fetchForNewPaths(expected []rib.ExpectedAttrs) {
	var buf [history.MaxFetched][]rib.ASN
	for group := range slices.Chunk(expected, len(buf)) {
		paths := buf[:0]
		for i := range group {
			if group[i].Likely == 0 {
				paths = append(paths, group[i].Path.ASNs)
			}
		}
		if len(paths) > 1 {
			d.checker.context.Graph.Fetch(paths)
			d.history.Fetch(paths)
		}
	}
}
