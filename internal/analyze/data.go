package analyze

import (
	"context"
	"encoding"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Dated returns the data that holds at a time, which may be nil, and when it
// stops holding, which is zero for never. A timeline's At method is one.
type Dated[T any] func(t time.Time) (data T, until time.Time, err error)

// Data is the context data of every time. Any field may be nil.
type Data struct {
	RPKI  Dated[*rpki.Snapshot]
	Graph Dated[*asrel.Graph]
	Orgs  Dated[*asrel.Orgs]
	Names Dated[*asrel.Names]
}

// version is one dated version of any kind of context data.
type version interface {
	comparable
	encoding.BinaryMarshaler
	ID() string
	Time() time.Time
}

// series remembers which versions held when, so that asking again reads no file.
type series[T version] struct {
	kind  store.ContextKind
	dated Dated[T]
	spans []span
	kept  map[store.Context]bool
}

type span struct {
	from, until time.Time
	id          string
}

func (s span) holds(t time.Time) bool {
	return !t.Before(s.from) && (s.until.IsZero() || t.Before(s.until))
}

func (s *series[T]) at(t time.Time) (data T, held span, err error) {
	held.from = t
	if s.dated != nil {
		data, held.until, err = s.dated(t)
	}
	var none T
	if data != none {
		held.id = data.ID()
	}
	if err == nil {
		s.spans = append(s.spans, held)
	}
	return data, held, err
}

// ids lists the versions that hold from first to last.
func (s *series[T]) ids(first, last time.Time) (ids []string, err error) {
	for t := first; ; {
		var held span
		if i := slices.IndexFunc(s.spans, func(held span) bool { return held.holds(t) }); i >= 0 {
			held = s.spans[i]
		} else if _, held, err = s.at(t); err != nil {
			return nil, err
		}
		ids = append(ids, held.id)
		if held.holds(last) || last.Before(t) {
			return slices.Compact(ids), nil
		}
		t = held.until
	}
}

// use returns the version for time t, and has the store keep it. It brings
// *until forward to when that version stops holding.
func (s *series[T]) use(l *library, t time.Time, until *time.Time) (T, error) {
	data, held, err := s.at(t)
	if err != nil {
		return data, err
	}
	if !held.until.IsZero() && (until.IsZero() || held.until.Before(*until)) {
		*until = held.until
	}
	if held.id == "" {
		return data, nil
	}
	if c := (store.Context{Kind: s.kind, ID: held.id, Time: data.Time()}); !s.kept[c] {
		s.kept[c] = true
		l.keep(c, data.MarshalBinary)
	}
	return data, nil
}

func newSeries[T version](kind store.ContextKind, dated Dated[T]) series[T] {
	return series[T]{kind: kind, dated: dated, kept: map[store.Context]bool{}}
}

// library hands out context data, and saves to the store, in the background,
// each version that it hands out.
type library struct {
	rpki  series[*rpki.Snapshot]
	graph series[*asrel.Graph]
	orgs  series[*asrel.Orgs]
	names series[*asrel.Names]

	put    func(store.Context, func() ([]byte, error)) error
	saving errgroup.Group
	log    *slog.Logger
	warned bool
}

func newLibrary(ctx context.Context, s *store.Store, opts *Options) *library {
	l := &library{
		rpki: newSeries(store.RPKI, opts.Data.RPKI), graph: newSeries(store.Relationships, opts.Data.Graph),
		orgs: newSeries(store.Orgs, opts.Data.Orgs), names: newSeries(store.Names, opts.Data.Names),
		log: opts.Log,
		put: func(c store.Context, marshal func() ([]byte, error)) error {
			return s.PutContext(ctx, opts.Dataset, c, marshal)
		},
	}
	l.saving.SetLimit(4)
	return l
}

func (l *library) keep(c store.Context, marshal func() ([]byte, error)) {
	l.saving.Go(func() error { return l.put(c, marshal) })
}

// at returns the context for time t, and when it next changes.
func (l *library) at(t time.Time) (c engine.Context, until time.Time, err error) {
	var errs [4]error
	c.RPKI, errs[0] = l.rpki.use(l, t, &until)
	c.Graph, errs[1] = l.graph.use(l, t, &until)
	c.Orgs, errs[2] = l.orgs.use(l, t, &until)
	_, errs[3] = l.names.use(l, t, &until)
	if c.Graph != nil && c.Graph.Time().After(t) && !l.warned {
		l.warned = true
		l.log.Warn(fmt.Sprintf("routes of %s are judged by AS relationships from %s, the oldest given",
			t.Format(time.DateOnly), c.Graph.Time().Format(time.DateOnly)))
	}
	return c, until, errors.Join(errs[:]...)
}
