package study

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/triage"
	"github.com/leakscope/leakscope/queries"
)

// Reader answers the questions of one report or page. Nearly every question needs
// to know whether the store has changed, and which context data it has. A Reader
// asks each of those only once, so make a new one to see newer data. It is safe
// for concurrent use.
type Reader struct {
	*Study
	versions  func() (versions, error)
	catalogue *contextdata.Catalogue
	liveRuns  func() ([]store.LiveRun, error)
	// These keep the answer for the last window, which all audits of a page share.
	lastSessions *cache[*sessions]
	lastSight    *cache[*tableSight]
	lastDisputes *cache[*disputes]
	// Losses returns what the data set has lost. Call it after the other questions,
	// since reading may be what shows the damage.
	Losses func() ([]store.Loss, error)
	// OnlyMine returns the sources that have kept only the routes of the watch list.
	OnlyMine func() ([]string, error)
	// TriageLog returns what operators have decided.
	TriageLog func() (*triage.Log, error)
	// began is the moment of the wall clock at which mutes are judged.
	began time.Time
	// feeding, if set, knows which networks fed the sources, so that the routes need not be read.
	feeding func() ([]feedingDay, error)
	// read says that routes or observations have been asked for.
	read atomic.Bool
}

// NewReader returns a reader that can be used until ctx ends. It does not query the store.
func (s *Study) NewReader(ctx context.Context) *Reader {
	r := &Reader{Study: s, catalogue: s.stored.Catalogue(ctx, s.overrides)}
	r.versions = sync.OnceValues(func() (versions, error) { return r.queryVersions(ctx) })
	r.liveRuns = sync.OnceValues(func() ([]store.LiveRun, error) { return s.store.LiveRuns(ctx, s.Dataset) })
	r.lastSessions, r.lastSight, r.lastDisputes = newCache[*sessions](1), newCache[*tableSight](1), newCache[*disputes](1)
	r.Losses = sync.OnceValues(func() ([]store.Loss, error) { return s.store.Losses(ctx, s.Dataset) })
	r.OnlyMine = sync.OnceValues(func() ([]string, error) { return r.onlyMineSources(ctx, Window{}) })
	r.TriageLog, r.began = sync.OnceValues(func() (*triage.Log, error) { return s.loadTriage(ctx) }), time.Now()
	return r
}

// versions change whenever the routes or the observations of the store do.
type versions struct {
	Routes       string `json:"routes"`
	Observations string `json:"observations"`
}

func (r *Reader) queryVersions(ctx context.Context) (versions, error) {
	rows, err := selectRows[versions](ctx, r, "versions", Window{}, store.Params{})
	if err != nil {
		return versions{}, err
	}
	if len(rows) != 1 {
		return versions{}, errors.New("query reports/versions: no answer")
	}
	return rows[0], nil
}

// LossesIfRead is Losses if any routes or observations were asked for. Otherwise it
// returns none, so that an answer that needs no store does not wait for one.
func (r *Reader) LossesIfRead() ([]store.Loss, error) {
	if !r.read.Load() {
		return nil, nil
	}
	return r.Losses()
}

// Datasets returns the names of all data sets in the store.
func (r *Reader) Datasets(ctx context.Context) ([]string, error) { return r.store.Datasets(ctx) }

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
func selectRows[T any](ctx context.Context, r *Reader, name string, w Window, params store.Params) ([]T, error) {
	rows, err := store.Select[T](ctx, r.store, queries.Get("reports/"+name), r.within(w, params))
	if err != nil {
		return nil, fmt.Errorf("query reports/%s: %w", name, err)
	}
	if rows == nil {
		rows = []T{}
	}
	return rows, nil
}

// selectBlocks is [selectRows] for a result of any size; see [native.Read].
func (r *Reader) selectBlocks(ctx context.Context, name string, w Window, params store.Params, columns native.Columns, use func(rows int) error) error {
	if err := r.readBlocks(ctx, queries.Get("reports/"+name), r.within(w, params), columns, use); err != nil {
		return fmt.Errorf("query reports/%s: %w", name, err)
	}
	return nil
}

func (r *Reader) readBlocks(ctx context.Context, sql string, params store.Params, columns native.Columns, use func(rows int) error) error {
	return native.Read(func(out io.Writer) error { return r.store.Query(ctx, sql, params, native.Format, out) }, columns, use)
}

// within adds the data set and the window to the parameters of a statement that is about to run.
func (r *Reader) within(w Window, params store.Params) store.Params {
	r.read.Store(true)
	params["dataset"] = r.Dataset
	params["from"], params["to"] = w.From, orEndOfTime(w.To)
	return params
}
