package study

import (
	"context"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/queries"
)

// Options say what to study and how to weigh it.
type Options struct {
	Dataset string
	// Detect has the weights, the watch list and the ignore list.
	Detect detect.Config
	// MaxObservations, unless zero, is the most that incidents are derived from;
	// a window with more is an error.
	MaxObservations int
	// Overrides replaces the store's context data, for the kinds that it has.
	Overrides contextdata.Timelines
}

// Study reads one data set. It is safe for concurrent use.
type Study struct {
	Dataset string
	Detect  detect.Config

	store           *store.Store
	maxObservations int

	stored    *contextdata.Stored
	overrides contextdata.Timelines

	merged  *memo[[]detect.Incident]
	counted *memo[*store.Summary]
	feeds   *memo[[]Feed]
	paths   *memo[[]audit.Path]
}

// New returns a study of a data set in s.
func New(s *store.Store, o Options) *Study {
	return &Study{
		Dataset: o.Dataset, Detect: o.Detect, store: s, maxObservations: o.MaxObservations,
		stored: contextdata.NewStored(s, o.Dataset), overrides: o.Overrides,
		merged: newMemo[[]detect.Incident](), counted: newMemo[*store.Summary](),
		feeds: newMemo[[]Feed](), paths: newMemo[[]audit.Path](),
	}
}

// Datasets returns the names of all data sets in the store.
func (s *Study) Datasets(ctx context.Context) ([]string, error) { return s.store.Datasets(ctx) }

// endOfTime is the last moment that ClickHouse's DateTime can hold.
func endOfTime() time.Time { return time.Unix(1<<32-1, 0).UTC() }

func orEndOfTime(t time.Time) time.Time {
	if t.IsZero() {
		return endOfTime()
	}
	return t
}

// selectRows runs a statement of queries/reports on a window of the data set.
// The result is never nil, so that JSON shows an empty one as [].
func selectRows[T any](ctx context.Context, s *Study, name string, w Window, params store.Params) ([]T, error) {
	params["dataset"], params["from"], params["to"] = s.Dataset, w.From, orEndOfTime(w.To)
	rows, err := store.Select[T](ctx, s.store, queries.Get("reports/"+name), params)
	if err != nil {
		return nil, fmt.Errorf("query reports/%s: %w", name, err)
	}
	if rows == nil {
		rows = []T{}
	}
	return rows, nil
}
