package analyze

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rpki"
)

// sharedData gives the sources of one call their context data, and has the destination
// keep each version that routes are judged with. It is safe for concurrent use.
//
// A timeline of files holds one version, and reads another when it is asked about
// another day. So a source gets a version from any source that is using it. One that
// lags behind all others gets the stored copy of the RPKI data, which is quicker to
// read than the files, and has its gaps bridged just as the others saw them.
type sharedData struct {
	files contextdata.Timelines
	to    destination
	log   *slog.Logger

	mu sync.Mutex
	// periods remembers which versions held when, so that asking for a
	// version's ID again reads no file.
	periods map[*contextdata.Kind]*[]period
	// inUse has what each source was last given.
	inUse          map[string]contextdata.Set
	warnedOfFuture bool
}

// period is a time during which one version held. A zero until means for ever.
type period struct {
	from, until time.Time
	edition
	// revised says that release 1.0.0 read the files otherwise.
	revised bool
}

// edition tells versions apart. An ID alone does not, since RPKI data of two days can
// have the same payloads. It is zero for no data.
type edition struct {
	id   string
	date time.Time
	gaps string
}

func editionOf(v contextdata.Version) edition {
	if v == nil {
		return edition{}
	}
	e := edition{id: v.ID(), date: v.Time().UTC()}
	if snapshot, ok := v.(*rpki.Snapshot); ok && len(snapshot.Gaps()) > 0 {
		e.gaps = fmt.Sprint(snapshot.Gaps())
	}
	return e
}

func newPeriod(from, until time.Time, kind *contextdata.Kind, v contextdata.Version) period {
	p := period{from: from, until: until, edition: editionOf(v)}
	// It bridged no gaps, and dated the RIPE NCC's daily files at midnight, not at 07:30.
	p.revised = kind == contextdata.RPKI.Kind && (p.gaps != "" || p.date.Format(time.TimeOnly) == "07:30:00")
	return p
}

func (p period) covers(t time.Time) bool {
	return !t.Before(p.from) && (p.until.IsZero() || t.Before(p.until))
}

func newSharedData(opts *Options, to destination) *sharedData {
	d := &sharedData{
		files: opts.Data, to: to, log: opts.Log,
		periods: map[*contextdata.Kind]*[]period{}, inUse: map[string]contextdata.Set{},
	}
	for _, kind := range contextdata.Kinds {
		d.periods[kind] = new([]period)
	}
	return d
}

// at returns the data to judge a source's routes of time t with, and when it next changes.
func (d *sharedData) at(ctx context.Context, source string, t time.Time) (contextdata.Set, time.Time, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	timelines := contextdata.Timelines{}
	for _, kind := range contextdata.Kinds {
		timelines[kind] = func(t time.Time) (contextdata.Version, time.Time, error) { return d.version(ctx, kind, t) }
	}
	set, until, err := timelines.At(t)
	if err != nil {
		return nil, time.Time{}, err
	}
	d.inUse[source] = set
	d.to.saveData(ctx, set)
	dated := contextdata.Relationships.In(set).Time()
	if dated.After(t) && !d.warnedOfFuture {
		d.warnedOfFuture = true
		d.log.Warn(fmt.Sprintf("routes of %s are checked against AS relationships from %s, the oldest given",
			t.Format(time.DateOnly), dated.Format(time.DateOnly)))
	}
	return set, until, nil
}

// readAhead has the files of RPKI data ready for a call of [sharedData.at] with t. An error recurs there.
func (d *sharedData) readAhead(t time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if _, known := d.knownPeriod(contextdata.RPKI.Kind, t); !known {
		_, _, _ = d.read(contextdata.RPKI.Kind, t)
	}
}

// release lets go of the data of a source that has ended.
func (d *sharedData) release(source string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.inUse, source)
}

// version is a [contextdata.Timeline] that turns to the files last.
func (d *sharedData) version(ctx context.Context, kind *contextdata.Kind, t time.Time) (contextdata.Version, time.Time, error) {
	if p, known := d.knownPeriod(kind, t); known {
		if v := d.used(kind, p.edition); v != nil {
			return v, p.until, nil
		}
		if kind == contextdata.RPKI.Kind && p.edition != d.lastRead(kind) {
			if saved := d.to.savedRPKI(ctx, p.id); saved != nil && editionOf(saved) == p.edition {
				return saved, p.until, nil
			}
		}
	}
	v, p, err := d.read(kind, t)
	if shared := d.used(kind, p.edition); shared != nil {
		v = shared
	}
	return v, p.until, err
}

// used returns an edition that a source is using, or nil.
func (d *sharedData) used(kind *contextdata.Kind, e edition) contextdata.Version {
	for _, set := range d.inUse {
		if editionOf(set[kind]) == e {
			return set[kind]
		}
	}
	return nil
}

// read asks the files.
func (d *sharedData) read(kind *contextdata.Kind, t time.Time) (contextdata.Version, period, error) {
	set, until, err := d.files.At(t, kind)
	if err != nil {
		return nil, period{}, err
	}
	p := newPeriod(t, until, kind, set[kind])
	*d.periods[kind] = append(*d.periods[kind], p)
	return set[kind], p, nil
}

// lastRead returns what the timeline of files still holds, once it has been asked.
func (d *sharedData) lastRead(kind *contextdata.Kind) edition {
	periods := *d.periods[kind]
	return periods[len(periods)-1].edition
}

func (d *sharedData) knownPeriod(kind *contextdata.Kind, t time.Time) (period, bool) {
	for _, p := range *d.periods[kind] {
		if p.covers(t) {
			return p, true
		}
	}
	return period{}, false
}

// saveRouteObjects keeps those that hold from first to last, for routes that
// are already stored and so are not judged again.
func (d *sharedData) saveRouteObjects(ctx context.Context, first, last time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for t := first; !t.IsZero() && !t.After(last); {
		set, until, err := d.files.At(t, contextdata.IRR.Kind)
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
func (d *sharedData) ids(kind *contextdata.Kind, first, last time.Time) (ids []string, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for t := first; ; {
		p, known := d.knownPeriod(kind, t)
		if !known {
			_, p, err = d.read(kind, t)
		}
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

// readOtherwiseBefore reports whether any RPKI data from first to last is revised.
// It goes by the periods that [sharedData.ids] has looked at.
func (d *sharedData) readOtherwiseBefore(first, last time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.ContainsFunc(*d.periods[contextdata.RPKI.Kind], func(p period) bool {
		return p.revised && !p.from.After(last) && (p.until.IsZero() || p.until.After(first))
	})
}
