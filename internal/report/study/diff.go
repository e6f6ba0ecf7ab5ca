package study

import (
	"context"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
)

// Stretches returns the times for which each source has data, in order of source and time.
func (r *Reader) Stretches(ctx context.Context) ([]detect.Coverage, error) {
	files, err := selectRows[span](ctx, r, "input_spans", Window{}, store.Params{})
	if err != nil {
		return nil, err
	}
	live, err := r.liveRuns()
	if err != nil {
		return nil, err
	}
	sessions, err := r.liveSpans(ctx, Window{}, live)
	return join(append(files, sessions...)), err
}
