package analyze

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/contextdata"
)

// jobData gives one job its context data, and has its destination keep each version
// that routes are judged with.
type jobData struct {
	timelines contextdata.Timelines
	// periods remembers which versions held when, so that asking for a
	// version's ID again reads no file.
	periods map[*contextdata.Kind][]period

	to destination

	log            *slog.Logger
	warnedOfFuture bool
}

// period is a time during which one version held. A zero until means for ever.
type period struct {
	from, until time.Time
	id          string
	// revised says that release 1.0.0 read the files otherwise.
	revised bool
}

func newPeriod(from, until time.Time, set contextdata.Set, kind *contextdata.Kind) period {
	p := period{from: from, until: until, id: set.ID(kind)}
	if snapshot := contextdata.RPKI.In(set); snapshot != nil {
		// It bridged no gaps, and dated the RIPE NCC's daily files at midnight, not at 07:30.
		p.revised = len(snapshot.Gaps()) > 0 || snapshot.Time().UTC().Format(time.TimeOnly) == "07:30:00"
	}
	return p
}

func (p period) covers(t time.Time) bool {
	return !t.Before(p.from) && (p.until.IsZero() || t.Before(p.until))
}

func newJobData(opts *Options, to destination) *jobData {
	d := &jobData{
		timelines: contextdata.Timelines{},
		periods:   map[*contextdata.Kind][]period{},
		to:        to,
		log:       opts.Log,
	}
	for _, kind := range contextdata.Kinds {
		d.timelines[kind] = func(t time.Time) (contextdata.Version, time.Time, error) {
			set, until, err := opts.Data.At(t, kind)
			if err == nil {
				d.periods[kind] = append(d.periods[kind], newPeriod(t, until, set, kind))
			}
			return set[kind], until, err
		}
	}
	return d
}

// at returns the data to judge routes of time t with, and when it next changes.
func (d *jobData) at(ctx context.Context, t time.Time) (contextdata.Set, time.Time, error) {
	set, until, err := d.timelines.At(t)
	if err != nil {
		return nil, time.Time{}, err
	}
	d.to.saveData(ctx, set)
	dated := contextdata.Relationships.In(set).Time()
	if dated.After(t) && !d.warnedOfFuture {
		d.warnedOfFuture = true
		d.log.Warn(fmt.Sprintf("routes of %s are checked against AS relationships from %s, the oldest given",
			t.Format(time.DateOnly), dated.Format(time.DateOnly)))
	}
	return set, until, nil
}

// saveRouteObjects keeps those that hold from first to last, for routes that
// are already stored and so are not judged again.
func (d *jobData) saveRouteObjects(ctx context.Context, first, last time.Time) error {
	for t := first; !t.IsZero() && !t.After(last); {
		set, until, err := d.timelines.At(t, contextdata.IRR.Kind)
		if err != nil {
			return err
		}
		d.to.saveData(ctx, set)
		t = until
	}
	return nil
}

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
	return newPeriod(t, until, set, kind), err
}

// readOtherwiseBefore reports whether any RPKI data from first to last is revised.
// It goes by the periods that [jobData.ids] has looked at.
func (d *jobData) readOtherwiseBefore(first, last time.Time) bool {
	return slices.ContainsFunc(d.periods[contextdata.RPKI.Kind], func(p period) bool {
		return p.revised && !p.from.After(last) && (p.until.IsZero() || p.until.After(first))
	})
}
