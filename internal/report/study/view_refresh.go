package study

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

const (
	// nearby is how far apart in time two incidents can be, and one still lead or explain the other.
	nearby = 2 * time.Hour
	// These keep a query's parameters small. With more, all incidents are derived.
	maxAffectedPeriods, maxAffectedSuspects = 200, 2000
	// baseStep puts a new base above whatever may still be added to the last one.
	baseStep = 1 << 20
)

// errNotStored says that the table took a refresh for a repeat, though it has no such
// refresh. The first was lost in a crash, or with a damaged part.
var errNotStored = errors.New("the refresh was not stored")

// refresh is one attempt to bring the view up to date.
type refresh struct {
	*Reader
	// settings is the hash of those that the reader scores with.
	settings     string
	head         head
	basis        basis
	live         daemons
	routeObjects contextdata.Timeline
}

// rebuild writes all incidents as a new base, and deletes the old ones.
func (r *refresh) rebuild(ctx context.Context) error {
	if err := r.readCoverage(ctx, time.Time{}); err != nil {
		return err
	}
	observations, err := r.store.Observations(ctx, r.Dataset, time.Time{}, time.Time{})
	if err != nil {
		return err
	}
	rows, err := r.derive(ctx, observations)
	if err != nil {
		return err
	}
	r.basis.Sum = 0
	for i := range rows {
		r.basis.Sum += rows[i].Digest
	}
	base := max(uint64(r.began.UnixNano()), r.head.Generation+baseStep)
	if err := r.write(ctx, rand.Text(), base, base, rows, nil); err != nil || r.head.Stored == 0 {
		return err
	}
	return r.store.Exec(ctx, queries.Get("view/delete_older"), store.Params{"dataset": r.Dataset, "base": base})
}

// amend writes the incidents that have changed since the last refresh.
//
// Its deduplication token names that refresh. So of two processes that amend the
// same one, the table takes only the first, and the second begins again.
func (r *refresh) amend(ctx context.Context) error {
	rows, old, err := r.deriveChanges(ctx)
	if err != nil {
		return err
	}
	r.basis.Sum = r.head.Sum
	for _, row := range old {
		r.basis.Sum -= row.Digest
	}
	rows = slices.DeleteFunc(rows, func(row viewRow) bool {
		r.basis.Sum += row.Digest
		unchanged := old[row.ID].Digest == row.Digest
		delete(old, row.ID)
		return unchanged
	})
	last := r.head
	if err := r.write(ctx, fmt.Sprint(r.Dataset, " after ", last.Generation), last.Base, last.Generation+1, rows, old); err != nil {
		return err
	}
	if err := r.readHead(ctx); err != nil {
		return err
	}
	switch {
	case r.head.Generation <= last.Generation:
		return errNotStored
	case r.head.intact() && (r.head.basis.same(&r.basis) || r.head.basis.Time.After(r.began)):
		return nil
	}
	return errOvertaken
}

// deriveChanges returns the incidents that may have changed, and the stored ones that they replace.
//
// It begins with the open incidents and those of the days that have changed. Say one of them
// began a week ago, and has just gained a peer. It may now lead others of that hour, so those
// are added, and all are derived again.
func (r *refresh) deriveChanges(ctx context.Context) (rows []viewRow, old map[string]viewRow, err error) {
	since := r.changedSince()
	if err := r.readCoverage(ctx, since); err != nil {
		return nil, nil, err
	}
	everything, err := r.changesOldIncidents()
	if err != nil {
		return nil, nil, err
	}
	periods := []Window{{since.Add(-nearby - r.Detect.Observing().Reopen), endOfTime()}}
	suspects := []rib.ASN{}
	for {
		if everything || len(periods) > maxAffectedPeriods || len(suspects) > maxAffectedSuspects {
			periods = []Window{{time.Time{}, endOfTime()}}
		}
		observations, old, err := r.readAffected(ctx, periods, suspects)
		if err != nil {
			return nil, nil, err
		}
		rows, err := r.derive(ctx, observations)
		if err != nil {
			return nil, nil, err
		}
		if periods[0].From.IsZero() {
			return rows, old, nil
		}
		known := len(periods) + len(suspects)
		for i := range rows {
			row := &rows[i]
			has := func(w Window) bool {
				return !row.Start.Add(-nearby).Before(w.From) && !row.Start.Add(nearby).After(w.To)
			}
			if before := old[row.ID]; !row.Baseline && row.ranking != before.ranking && !slices.ContainsFunc(periods, has) {
				hour := row.Start.Truncate(time.Hour)
				periods = append(periods, Window{hour.Add(-nearby), hour.Add(time.Hour + nearby)})
			}
			// An operator's decision goes to the one of a suspect's incidents that fits it best.
			if row.triaged && !slices.Contains(suspects, row.SuspectAS) {
				suspects = append(suspects, row.SuspectAS)
			}
		}
		if len(periods)+len(suspects) == known {
			return rows, old, nil
		}
	}
}

// readAffected applies queries/view/affected.sql. The first period must have no end.
func (r *refresh) readAffected(ctx context.Context, periods []Window, suspects []rib.ASN) (observations []detect.Observation, old map[string]viewRow, err error) {
	var begins, ends []time.Time
	for _, p := range periods {
		begins, ends = append(begins, p.From), append(ends, p.To)
	}
	params := store.Params{"dataset": r.Dataset, "base": r.head.Base, "since": periods[0].From, "begins": begins, "ends": ends, "suspects": suspects}
	rows, err := store.Select[viewRow](ctx, r.store, queries.Get("view/affected_rows"), params)
	if err != nil {
		return nil, nil, err
	}
	old = make(map[string]viewRow, len(rows))
	for _, row := range rows {
		old[row.ID] = row
	}
	bodies, err := store.Select[struct{ Encoded []byte }](ctx, r.store, queries.Get("view/observations"), params)
	observations = make([]detect.Observation, len(bodies))
	for i := 0; i < len(bodies) && err == nil; i++ {
		err = observations[i].UnmarshalBinary(bodies[i].Encoded)
	}
	return observations, old, err
}

// derive does what [Reader.Incidents] does for a whole data set, with some of its observations.
func (r *refresh) derive(ctx context.Context, observations []detect.Observation) ([]viewRow, error) {
	if err := r.markEndOfData(ctx, observations, r.live); err != nil {
		return nil, err
	}
	if err := r.completeLeaks(ctx, observations); err != nil {
		return nil, err
	}
	parts := partsOf(observations, r.Detect)
	incidents, err := r.mergeWithBackground(ctx, Window{}, r.live, observations, r.routeObjects)
	rows := make([]viewRow, len(incidents))
	for i := range incidents {
		rows[i] = newViewRow(&incidents[i], parts)
	}
	return rows, err
}
