package study

import (
	"context"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// DigestQuery asks what happened in a period.
type DigestQuery struct {
	Filter
	// Log is what a daemon has recorded. It is empty if none has run, or its state is not at hand.
	Log DaemonLog
	// Holding describes the tables of the live feeds that were up throughout, or is empty.
	Holding string
}

// Section is the part of a [Digest] that an incident belongs in.
type Section int

// The sections. An incident is in the first that fits, and all but the first have older ones.
const (
	Began Section = iota
	Ended
	OutOfSight
	Changed
	StillOpen
	sectionCount
)

// Digest is what happened in a period, as it stood at the period's end.
type Digest struct {
	DigestQuery
	*Summary
	Blindness
	// Sections has the incidents, the highest score first, but for those that are Silenced.
	Sections [sectionCount][]Item
	// Silenced are the dismissed, muted and ignored ones.
	Silenced []detect.Incident
	// Mine is nil without a watch list.
	Mine *MyNetwork
	// OnlyMine names the sources that kept only the routes of the watch list.
	OnlyMine []string
}

// Active returns the incidents that began or changed in the period, or went on through a midnight of it, as they are now.
func (d *Digest) Active() []detect.Incident {
	return slices.DeleteFunc(append([]detect.Incident{}, d.Incidents...), func(in detect.Incident) bool { return in.LastSeen.Before(d.From) })
}

// Digest tells what happened in a period.
func (r *Reader) Digest(ctx context.Context, q DigestQuery) (d *Digest, err error) {
	d = &Digest{DigestQuery: q}
	d.Summary, err = r.Summary(ctx, q.Filter)
	if err != nil {
		return nil, err
	}
	d.Blindness, err = r.Blindness(ctx, q, d.Summary)
	if err != nil {
		return nil, err
	}
	if err := r.sortIntoSections(ctx, d); err != nil {
		return nil, err
	}
	if !r.Detect.Watch.IsEmpty() {
		d.Mine, err = r.MyNetwork(ctx, q.NetworkQuery(r.Detect.Watch))
		if err != nil {
			return nil, err
		}
	}
	d.OnlyMine, err = r.OnlyMine()
	return d, err
}

// NetworkQuery asks for the state of a watch list at the end of the period.
func (q DigestQuery) NetworkQuery(list detect.Watch) NetworkQuery {
	down := map[string]time.Time{}
	for _, t := range q.Log.Troubles {
		if t.Kind == SourceDown && t.To.IsZero() {
			down[t.Name] = t.From
		}
	}
	return NetworkQuery{Filter: Filter{Window: q.Window, AS: q.AS, Prefixes: q.Prefixes}, Watch: list, Down: down}
}

func (r *Reader) sortIntoSections(ctx context.Context, d *Digest) error {
	f := d.Filter
	f.Ignored, f.MinSeverity = true, detect.Low
	all, err := r.Incidents(ctx, f)
	if err != nil {
		return err
	}
	longUnseen, err := r.unseenFromBefore(ctx, f, d.Outages)
	if err != nil {
		return err
	}
	for _, in := range slices.Concat(all, longUnseen) {
		item, happened := newItem(in, d.Window, d.Log.Rises)
		switch {
		case !happened, item.Severity < d.MinSeverity && !item.Watched:
		case in.Ignored && !d.Ignored && len(d.States) == 0:
			d.Silenced = append(d.Silenced, in)
		default:
			d.Sections[item.Section] = append(d.Sections[item.Section], item)
		}
	}
	return nil
}

// unseenFromBefore returns the incidents that went out of sight before a period, with a source
// that was still missing at its start. They may be going on, so a report keeps naming them.
func (r *Reader) unseenFromBefore(ctx context.Context, f Filter, outages []Trouble) ([]detect.Incident, error) {
	from := f.From
	missing := func(t Trouble) bool { return t.hidesRoutes() && t.From.Before(from) }
	if f.Began || !slices.ContainsFunc(outages, missing) {
		return nil, nil
	}
	f.From = from.Add(-missedFor)
	all, err := r.Incidents(ctx, f)
	return slices.DeleteFunc(all, func(in detect.Incident) bool {
		return in.UnseenSince == nil || !in.UnseenSince.Before(from) || !slices.ContainsFunc(outages, func(t Trouble) bool {
			return missing(t) && (t.Name == "" || slices.Contains(in.Sources, t.Name))
		})
	}), err
}
