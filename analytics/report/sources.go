package report

import "context"

// Sources returns the names of the data set's collectors and routers, in order.
// A [Filter] with any other name finds no incident.
func (r *Reporter) Sources(ctx context.Context) ([]string, error) {
	return r.study.NewReader(ctx).SourceNames(ctx)
}
