package study

import (
	"context"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
)

// Holdings is what a data set has.
type Holdings struct {
	// First and Last are nil if it has no routes.
	First, Last *time.Time
	Sources     []string
	Files, Rows int64
	// Incidents counts the ignored ones too.
	Incidents int
	// Bytes is nil if the account may not know.
	Bytes *int64
}

// Holdings describes the whole data set.
func (r *Reader) Holdings(ctx context.Context) (Holdings, error) {
	rows, err := selectRows[Holdings](ctx, r, "dataset_extent", Window{}, store.Params{})
	if err != nil || len(rows) == 0 {
		return Holdings{}, err
	}
	h := rows[0]
	if sizes, err := selectRows[Holdings](ctx, r, "dataset_size", Window{}, store.Params{}); err == nil && len(sizes) > 0 {
		h.Bytes = sizes[0].Bytes
	}
	incidents, err := r.Incidents(ctx, Filter{Ignored: true})
	h.Incidents = len(incidents)
	return h, err
}
