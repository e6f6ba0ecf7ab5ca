package serve

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
)

const (
	commitInterval = 500 * time.Millisecond
	spoolWait      = 10 * time.Second
)

// keepEnded is how long an incident that is over stays on the board: until it
// can no longer resume, and its end has been told.
func (p *plan) keepEnded() time.Duration {
	return max(p.Detect.Observing().Reopen, p.Serve.Alerts.EndAfter) + time.Hour
}

// recall puts on the board what the store has of the sources' current
// incidents. An incident takes its ID from its first observation, so those that
// led up to a current one come too, however long ago they ended.
func (d *Daemon) recall(ctx context.Context, p *plan, sources []string) error {
	if len(sources) == 0 {
		return nil
	}
	d.awaitSpool(ctx)
	var current []detect.Observation
	for from := d.Now().Add(-p.keepEnded()); ; {
		found, err := d.store.Observations(ctx, d.dataset, from, time.Time{})
		if err != nil {
			return fmt.Errorf("reading the open incidents: %w", err)
		}
		suspects := map[uint32]bool{}
		for _, o := range current {
			suspects[o.Suspect] = true
		}
		found = slices.DeleteFunc(found, func(o detect.Observation) bool {
			return !slices.Contains(sources, o.Source) || len(current) > 0 && !suspects[o.Suspect]
		})
		if len(found) <= len(current) {
			d.board.Recall(current, true)
			return nil
		}
		current = found
		for _, o := range current {
			if lead := o.Start.Add(-p.keepEnded()); lead.Before(from) {
				from = lead
			}
		}
	}
}

// awaitSpool gives the store a while to take what the last run left in the
// spool, which may be the only record of an incident.
func (d *Daemon) awaitSpool(ctx context.Context) {
	ctx, stop := context.WithTimeout(ctx, spoolWait)
	defer stop()
	every(ctx, 20*time.Millisecond, func() {
		if health := d.run.Health(); health.SpooledBatches == 0 || health.Err != nil {
			stop()
		}
	})
}

// commit stores, or spools, the observations that have changed.
func (d *Daemon) commit(ctx context.Context) {
	d.committing.Lock()
	defer d.committing.Unlock()
	if changed := d.board.Unsaved(); len(changed) > 0 {
		if err := d.run.Commit(ctx, store.Commit{Observations: changed}); err != nil {
			d.fail(err)
		}
	}
}
