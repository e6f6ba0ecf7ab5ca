package console

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

const (
	topIncidents = 8
	// liveWindow is how far back a daemon's overview looks unless the request gives from or to.
	liveWindow = "24h"
)

type overview struct {
	*study.Summary
	Top []study.Entry `json:"top_incidents"`
	// Live is nil without a daemon.
	Live *health `json:"live"`
	// Datasets names all those in the store, if this one has no routes.
	Datasets []string `json:"datasets,omitempty"`

	// open has a daemon's open incidents of medium and high severity, and others the first of the rest. Both are folded.
	open, others []study.Entry
	// ignored counts the incidents that the summary leaves out.
	ignored int
	// extent is the time of all the data, if this window has none.
	extent   study.Window
	coverage study.Coverage
	// watching says that there is a watch list, and past that the window has ended.
	watching, past bool
}

func (c *Console) overview(r *request) (result, error) {
	p := paramsOf(r)
	o := overview{past: refreshOf(r.Request) == nil}
	if c.options.Live != nil {
		o.Live = c.health(r, c.options.Live.Sources())
		if !p.Has("from") && !p.Has("to") {
			p.Set("from", liveWindow)
		}
	}
	f := study.Filter{Window: p.window()}
	switch {
	case p.err != nil:
		return result{}, p.err
	case r.withoutStore && o.Live != nil:
		return result{document: o.Live.overviewWithoutStore, live: true, listsProblems: true}, nil
	}
	watch, err := c.watchList(r.Context())
	if err != nil {
		return result{}, err
	}
	o.watching = !watch.IsEmpty()
	if err := o.readSummary(r, f); err != nil {
		return result{}, err
	}
	err = o.readIncidents(r, f)
	return result{data: o, document: func(b page.Builder) *doc.Document { return o.document(b, p, f) }, live: true, listsProblems: true}, err
}

func (o *overview) readSummary(r *request, f study.Filter) (err error) {
	ctx := r.Context()
	o.Summary, err = r.reader.Summary(ctx, f)
	if err != nil {
		return err
	}
	if o.Rows > 0 {
		o.coverage, err = r.reader.Coverage(ctx, f.Window)
		return err
	}
	o.extent, err = r.reader.Extent(ctx)
	if err != nil {
		return err
	}
	o.Datasets, err = r.reader.Datasets(ctx)
	return err
}

func (o *overview) readIncidents(r *request, f study.Filter) error {
	f.Ignored = true
	all, err := r.reader.Incidents(r.Context(), f)
	if err != nil {
		return err
	}
	o.ignored = len(all) - len(o.Incidents)
	o.Top, err = r.reader.Entries(o.Incidents[:min(len(o.Incidents), topIncidents)])
	if err != nil {
		return err
	}
	others := o.Incidents
	if o.Live != nil && !o.past {
		others = slices.DeleteFunc(slices.Clone(o.Incidents), needsAttention)
		open := slices.DeleteFunc(slices.Clone(o.Incidents), func(in detect.Incident) bool { return !needsAttention(in) })
		o.open, err = r.reader.Folded(open, topIncidents)
		if err != nil {
			return err
		}
	}
	o.others, err = r.reader.Folded(others, topIncidents)
	return err
}

func needsAttention(in detect.Incident) bool { return in.End == nil && in.Severity > detect.Low }
