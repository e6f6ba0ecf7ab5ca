package analyze

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
)

// maxSaving bounds the versions that are held in memory only to be stored.
const maxSaving = 4

// jobData gives one job its context data, and has the store keep each version
// that routes are judged with.
type jobData struct {
	timelines contextdata.Timelines
	// periods remembers which versions held when, so that asking for a
	// version's ID again reads no file.
	periods map[*contextdata.Kind][]period

	saver  *contextdata.Saver
	saving errgroup.Group

	log            *slog.Logger
	warnedOfFuture bool
}

// period is a time during which one version held. A zero until means for ever.
type period struct {
	from, until time.Time
	id          string
}

func (p period) covers(t time.Time) bool {
	return !t.Before(p.from) && (p.until.IsZero() || t.Before(p.until))
}

func newJobData(s *store.Store, opts *Options) *jobData {
	d := &jobData{
		timelines: contextdata.Timelines{},
		periods:   map[*contextdata.Kind][]period{},
		saver:     contextdata.NewSaver(s, opts.Dataset),
		log:       opts.Log,
	}
	for _, kind := range contextdata.Kinds {
		d.timelines[kind] = func(t time.Time) (contextdata.Version, time.Time, error) {
			set, until, err := opts.Data.At(t, kind)
			if err == nil {
				d.periods[kind] = append(d.periods[kind], period{t, until, set.ID(kind)})
			}
			return set[kind], until, err
		}
	}
	d.saving.SetLimit(maxSaving)
	return d
}

// at returns the data to judge routes of time t with, and when it next changes.
// The store takes its copy in the background; [jobData.awaitSaved] waits for that.
func (d *jobData) at(ctx context.Context, t time.Time) (contextdata.Set, time.Time, error) {
	set, until, err := d.timelines.At(t)
	if err != nil {
		return nil, time.Time{}, err
	}
	if d.saver.Add(set) {
		d.saving.Go(func() error { return d.saver.Flush(ctx) })
	}
	dated := contextdata.Relationships.In(set).Time()
	if dated.After(t) && !d.warnedOfFuture {
		d.warnedOfFuture = true
		d.log.Warn(fmt.Sprintf("routes of %s are judged by AS relationships from %s, the oldest given",
			t.Format(time.DateOnly), dated.Format(time.DateOnly)))
	}
	return set, until, nil
}

func (d *jobData) awaitSaved() error { return d.saving.Wait() }

// ids lists the versions of a kind that hold from first to last, with "" for a
// time without data.
func (d *jobData) ids(kind *contextdata.Kind, first, last time.Time) ([]string, error) {
	var ids []string
	for t := first; ; {
		p, err := d.periodOf(kind, t)
		if err != nil {
			return nil, err
		}
		ids = append(ids, p.id)
		if p.covers(last) || last.Before(t) {
			return slices.Compact(ids), nil
		}
		t = p.until
	}
}

func (d *jobData) periodOf(kind *contextdata.Kind, t time.Time) (period, error) {
	for _, p := range d.periods[kind] {
		if p.covers(t) {
			return p, nil
		}
	}
	set, until, err := d.timelines.At(t, kind)
	return period{t, until, set.ID(kind)}, err
}
