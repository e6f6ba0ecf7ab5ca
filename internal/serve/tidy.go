package serve

import (
	"context"
	"errors"
	"time"

	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
)

// tidy deletes what is past its retention, and takes up new files of AS data.
func (d *Daemon) tidy(ctx context.Context) {
	p, now := d.plan.Load(), d.Now()
	if now.Sub(d.started).Abs() > time.Minute {
		faults := p.NewErrors()
		if as := readASData(p.Config, now, faults); faults.Err() != nil {
			d.Log.Warn("cannot read the AS data again; the old stays", "error", faults.Err())
		} else if d.plan.Load() == p {
			d.data.setAS(as)
		}
	}
	if p.Serve.Retention == 0 {
		return
	}
	before := now.Add(-p.Serve.Retention)
	days, err := d.store.Expire(ctx, d.dataset, before)
	if days > 0 {
		d.Log.Info("deleted rows past their retention", "days", days, "before", before.UTC())
	}
	if p.Serve.Record != "" {
		err = errors.Join(err, bmpfeed.ExpireRecordings(p.Serve.Record, before))
	}
	if err != nil && ctx.Err() == nil {
		d.Log.Warn("cannot delete all that is past its retention", "error", err)
	}
}
