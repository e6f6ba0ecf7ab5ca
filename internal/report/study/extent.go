package study

import (
	"context"

	"github.com/leakscope/leakscope/analytics/store"
)

// Extent returns when the first and the last route of the data set were received.
// Both are zero if it has none.
func (r *Reader) Extent(ctx context.Context) (Window, error) {
	rows, err := selectRows[Window](ctx, r, "extent", Window{}, store.Params{})
	if len(rows) == 0 {
		return Window{}, err
	}
	return rows[0], err
}
