package study

import (
	"context"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Options say what to study and how to weigh it.
type Options struct {
	Dataset string
	// Detect has the weights, the watch list and the ignore list.
	Detect detect.Config
	// MaxObservations, unless zero, is the most that incidents are derived from;
	// a window with more is an error.
	MaxObservations int
	// Each of these, if set, stands in for what the store kept.
	RPKI  Timeline[rpki.Snapshot]
	Graph Timeline[asrel.Graph]
	Orgs  Timeline[asrel.Orgs]
	Names Timeline[asrel.Names]
}

// Timeline gives the data that holds at a moment, and until when it does.
type Timeline[T any] func(t time.Time) (data *T, until time.Time, err error)

// Study reads one data set. It is safe for concurrent use.
type Study struct {
	Dataset string
	Detect  detect.Config

	store           *store.Store
	maxObservations int

	snapshots shelf[rpki.Snapshot]
	graphs    shelf[asrel.Graph]
	orgs      shelf[asrel.Orgs]
	names     shelf[asrel.Names]

	merged  *memo[[]detect.Incident]
	counted *memo[*store.Summary]
	feeds   *memo[[]Feed]
	paths   *memo[[]audit.Path]
}

// New returns a study of a data set in s.
func New(s *store.Store, o Options) *Study {
	return &Study{
		Dataset: o.Dataset, Detect: o.Detect, store: s, maxObservations: o.MaxObservations,
		snapshots: shelf[rpki.Snapshot]{kind: store.RPKI, decode: rpki.UnmarshalSnapshot, override: o.RPKI},
		graphs:    shelf[asrel.Graph]{kind: store.Relationships, decode: asrel.UnmarshalGraph, override: o.Graph},
		orgs:      shelf[asrel.Orgs]{kind: store.Orgs, decode: asrel.UnmarshalOrgs, override: o.Orgs},
		names:     shelf[asrel.Names]{kind: store.Names, decode: asrel.UnmarshalNames, override: o.Names},
		merged:    newMemo[[]detect.Incident](), counted: newMemo[*store.Summary](),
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
