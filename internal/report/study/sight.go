package study

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
)

const (
	day = 24 * time.Hour
	// publishingDelay is how far behind the clock the files of a followed collector may be.
	publishingDelay = time.Hour
)

// daemons are the live runs of a data set.
type daemons []store.LiveRun

func (d daemons) anyRunning() bool {
	return slices.ContainsFunc(d, func(run store.LiveRun) bool { return run.Running })
}

// version changes when a daemon stops, and every few minutes while one runs.
func (d daemons) version(now time.Time) string {
	var version string
	for _, run := range d {
		if run.Running {
			version += fmt.Sprint(run.Run, now.Truncate(5*time.Minute).Unix())
		}
	}
	return version
}

// span is the time that one file covers.
type span struct {
	Source      string
	Run         uint64
	First, Last time.Time
}

// markEndOfData marks as unseen the open observations whose source has said
// nothing more: its files end, or its daemon has stopped. A detector cannot
// record that, since it does not know which of its inputs is the last.
func (r *Reader) markEndOfData(ctx context.Context, observations []detect.Observation, live daemons) error {
	var open []*detect.Observation
	earliest := endOfTime()
	for i := range observations {
		if o := &observations[i]; o.End.IsZero() && o.UnseenSince.IsZero() {
			open = append(open, o)
			earliest = earlier(earliest, o.Last)
		}
	}
	if len(open) == 0 {
		return nil
	}
	files, err := r.spansBySource(ctx, earliest)
	if err != nil {
		return err
	}
	feeds, err := r.runsBySource(ctx, live)
	if err != nil {
		return err
	}
	for _, o := range open {
		end, inFiles := endOfFiles(files[o.Source], o.Last)
		run, streamed := feeds[o.Source]
		switch {
		case streamed && !inFiles && !run.Running:
			*o = o.OutOfSight(later(o.Last, earlier(run.Updated, nextMidnight(o.Last))), "the daemon that monitored "+o.Source+" stopped")
		case streamed && !inFiles:
		case !live.anyRunning() || time.Since(end) > publishingDelay:
			*o = o.OutOfSight(end, "the data of "+o.Source+" ran out")
		}
	}
	return nil
}

// endOfFiles returns the time up to which a source's files, in order of their
// end, carried on an open observation that last changed at the given time.
//
// Files that an earlier run read did not carry it on. Nor did those after the next
// midnight, since a detector renews its open observations at each.
func endOfFiles(files []span, last time.Time) (end time.Time, found bool) {
	i, _ := slices.BinarySearchFunc(files, last, func(f span, t time.Time) int { return f.Last.Compare(t) })
	end = last
	for _, f := range files[i:] {
		if f.Run < files[i].Run || !f.Last.Before(nextMidnight(last)) {
			break
		}
		end = f.Last
	}
	return end, i < len(files)
}

func (r *Reader) spansBySource(ctx context.Context, from time.Time) (map[string][]span, error) {
	spans, err := selectRows[span](ctx, r, "input_spans", Window{From: from}, store.Params{})
	bySource := map[string][]span{}
	for _, s := range spans {
		bySource[s.Source] = append(bySource[s.Source], s)
	}
	return bySource, err
}

// runsBySource returns the live run that last had each source.
func (r *Reader) runsBySource(ctx context.Context, live daemons) (map[string]store.LiveRun, error) {
	if len(live) == 0 {
		return nil, nil
	}
	type row struct {
		Source string
		Run    uint64 `json:"last_run"`
	}
	rows, err := selectRows[row](ctx, r, "live_sources", Window{}, store.Params{})
	bySource := map[string]store.LiveRun{}
	for _, source := range rows {
		// A run that has begun since live was read is running.
		bySource[source.Source] = store.LiveRun{Running: true}
		if i := slices.IndexFunc(live, func(run store.LiveRun) bool { return run.Run == source.Run }); i >= 0 {
			bySource[source.Source] = live[i]
		}
	}
	return bySource, err
}

// Coverage says how much of a window a data set has data for. The zero value is all of it.
type Coverage struct {
	// None is set if it has no data for the window.
	None bool
	// End is the end of all its data, if that is before the end of the window.
	End time.Time
	// Unsearched counts the files of the window that were stored without a search for incidents.
	Unsearched int
}

// Coverage says whether finding no incident in a window shows that there was none.
func (r *Reader) Coverage(ctx context.Context, w Window) (Coverage, error) {
	unsearched, err := selectRows[struct{ Files int }](ctx, r, "unsearched", w, store.Params{})
	if err != nil || len(unsearched) == 0 {
		return Coverage{}, err
	}
	c := Coverage{Unsearched: unsearched[0].Files}
	if w.From.IsZero() && w.To.IsZero() {
		return c, nil
	}
	live, err := r.store.LiveRuns(ctx, r.Dataset)
	if err != nil {
		return Coverage{}, err
	}
	now := time.Now()
	var end time.Time
	overlapping := []uint64{}
	for _, run := range live {
		if run.Running {
			run.Updated = later(now, w.From)
		}
		end = later(end, run.Updated)
		if run.Started.Before(orEndOfTime(w.To)) && !run.Updated.Before(w.From) {
			overlapping = append(overlapping, run.Run)
		}
	}
	type row struct {
		Covered  bool
		FilesEnd time.Time `json:"files_end"`
		Observed time.Time
	}
	rows, err := selectRows[row](ctx, r, "coverage", w, store.Params{"runs": overlapping})
	if err != nil || len(rows) == 0 {
		return Coverage{}, err
	}
	c.None = !rows[0].Covered
	end = later(end, later(rows[0].FilesEnd, rows[0].Observed))
	if c.None && end.Before(w.From) || earlier(orEndOfTime(w.To), now).Sub(end) > publishingDelay {
		c.End = end
	}
	return c, nil
}

func nextMidnight(t time.Time) time.Time { return t.Truncate(day).Add(day) }

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
