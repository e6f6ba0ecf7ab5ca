package study

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

const (
	// shortestGap is the silence that interrupts a source's data. Collectors write a file every five minutes or more.
	shortestGap = 5 * time.Minute
	// unsampledRows is the size up to which all of a data set is read to find who feeds it.
	unsampledRows = 1_000_000
)

// sourceCoverage returns the stretches of a window for which each source has data. With
// a single source it returns none, since the observations then say all there is to know.
func (r *Reader) sourceCoverage(ctx context.Context, w Window, live daemons) ([]detect.Coverage, error) {
	files, err := selectRows[span](ctx, r, "input_spans", Window{From: w.From}, store.Params{})
	if err != nil {
		return nil, err
	}
	sessions, err := r.liveSpans(ctx, w, live)
	if err != nil {
		return nil, err
	}
	stretches := join(slices.DeleteFunc(append(files, sessions...), func(s span) bool {
		return s.Last.Before(later(s.First, w.From)) || !s.First.Before(orEndOfTime(w.To))
	}))
	if len(stretches) == 0 || stretches[0].Source == stretches[len(stretches)-1].Source {
		return nil, nil
	}
	if err := r.markOnlyMine(ctx, w, stretches); err != nil {
		return nil, err
	}
	return stretches, r.addFeedingNetworks(ctx, w, stretches, unsampledRows)
}

// SourceNames returns the collectors and routers of the data set, in order.
func (r *Reader) SourceNames(ctx context.Context) (names []string, err error) {
	rows, err := selectRows[struct{ Source string }](ctx, r, "source_names", Window{}, store.Params{})
	for _, row := range rows {
		names = append(names, row.Source)
	}
	return names, err
}

// liveSpans returns the times in which routers had a session up. A router whose
// connection is lost counts until its routes are purged, since nothing is stored before that.
func (r *Reader) liveSpans(ctx context.Context, w Window, live daemons) ([]span, error) {
	if len(live) == 0 {
		return nil, nil
	}
	var ids []uint64
	runs := map[uint64]store.LiveRun{}
	for _, run := range live {
		if run.Running {
			run.Updated = time.Now()
		}
		ids, runs[run.Run] = append(ids, run.Run), run
	}
	spans, err := selectRows[span](ctx, r, "live_spans", w, store.Params{"runs": ids})
	for i := range spans {
		s, run := &spans[i], runs[spans[i].Run]
		// Release 1.0.0 stored only the router's own time, which may be from long before the run.
		s.First = later(s.First, run.Started)
		if s.Last.IsZero() {
			s.Last = run.Updated
		}
	}
	return spans, err
}

// join makes stretches of the spans that touch, in order of source and time.
func join(spans []span) (stretches []detect.Coverage) {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Or(cmp.Compare(a.Source, b.Source), a.First.Compare(b.First)) })
	for _, s := range spans {
		n := len(stretches) - 1
		if n >= 0 && stretches[n].Source == s.Source && s.First.Sub(stretches[n].To) < shortestGap {
			stretches[n].To = later(stretches[n].To, s.Last)
		} else {
			stretches = append(stretches, detect.Coverage{Source: s.Source, From: s.First, To: s.Last})
		}
	}
	return stretches
}

// feedingDay has the ASes that sent a source routes of one family on one day.
type feedingDay struct {
	Source   string
	Day      time.Time
	IPv6     bool
	Networks []rib.ASN
}

func (r *Reader) feedingDays(ctx context.Context, w Window, allUpTo int) ([]feedingDay, error) {
	return selectRows[feedingDay](ctx, r, "feeding_networks", w, store.Params{"all_up_to": allUpTo})
}

// addFeedingNetworks gives each stretch the ASes that sent routes on the days that it touches.
func (r *Reader) addFeedingNetworks(ctx context.Context, w Window, stretches []detect.Coverage, allUpTo int) error {
	read := r.feeding
	if read == nil {
		read = func() ([]feedingDay, error) { return r.feedingDays(ctx, w, allUpTo) }
	}
	rows, err := read()
	for i := range stretches {
		c := &stretches[i]
		for _, fed := range rows {
			switch {
			case fed.Source != c.Source || fed.Day.After(c.To) || fed.Day.Before(c.From.Truncate(day)):
			case fed.IPv6:
				c.IPv6 = append(c.IPv6, fed.Networks...)
			default:
				c.IPv4 = append(c.IPv4, fed.Networks...)
			}
		}
		slices.Sort(c.IPv4)
		slices.Sort(c.IPv6)
		c.IPv4, c.IPv6 = slices.Compact(c.IPv4), slices.Compact(c.IPv6)
	}
	return err
}
