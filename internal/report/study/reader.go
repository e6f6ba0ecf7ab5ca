package study

import (
	"context"
	"errors"
	"sync"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
)

// state is what nearly every question first asks of the store. Each part is
// asked for once, when it is first needed.
type state struct {
	versions func() (versions, error)
	data     *contextdata.Catalogue
}

// versions change whenever the routes or the observations of the store do.
type versions struct {
	Routes       string `json:"routes"`
	Observations string `json:"observations"`
}

type pinKey struct{ study *Study }

// Pin returns a context for one report or page, within which the study looks
// only once at what the store holds.
func (s *Study) Pin(ctx context.Context) context.Context {
	return context.WithValue(ctx, pinKey{s}, s.state(ctx))
}

func (s *Study) state(ctx context.Context) state {
	if pinned, ok := ctx.Value(pinKey{s}).(state); ok {
		return pinned
	}
	return state{
		versions: sync.OnceValues(func() (versions, error) { return s.askVersions(ctx) }),
		data:     s.stored.Catalogue(ctx, s.overrides),
	}
}

func (s *Study) askVersions(ctx context.Context) (versions, error) {
	rows, err := selectRows[versions](ctx, s, "versions", Window{}, store.Params{})
	if err == nil && len(rows) != 1 {
		err = errors.New("query reports/versions: no answer")
	}
	if err != nil {
		return versions{}, err
	}
	return rows[0], nil
}
