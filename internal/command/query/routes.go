package query

import (
	"context"
	"io"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/study"
)

// WriteRoutes streams an incident's routes to w, as one document. In JSON, times
// have the form that they have in the incident's own JSON.
func WriteRoutes(ctx context.Context, s *store.Store, routes study.Routes, format Format, w io.Writer) error {
	return Statement{SQL: routes.SQL, Params: routes.Params, RFC3339: format == "json" || format == "jsonl"}.Run(ctx, s, format, w)
}
