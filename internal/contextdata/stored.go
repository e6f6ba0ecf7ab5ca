package contextdata

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/memo"
)

// keptVersions is how many versions of each kind stay decoded. One page often needs
// those of its incidents and the newest, and decoding one takes tenths of a second.
// A global RPKI snapshot takes tens of megabytes.
const keptVersions = 4

// Stored reads the versions that a data set keeps. It is safe for concurrent use.
type Stored struct {
	store   *store.Store
	dataset string
	decoded map[*Kind]*memo.Cache[string, Version]
}

// NewStored returns a reader of one data set's context data.
func NewStored(s *store.Store, dataset string) *Stored {
	stored := &Stored{store: s, dataset: dataset, decoded: map[*Kind]*memo.Cache[string, Version]{}}
	for _, kind := range Kinds {
		stored.decoded[kind] = memo.New[string, Version](keptVersions)
	}
	return stored
}

// Read returns the version with an ID.
func (s *Stored) Read(ctx context.Context, kind *Kind, id string) (Version, error) {
	return s.decoded[kind].Get(ctx, id, func() (Version, error) {
		content, err := s.store.ReadContext(ctx, s.dataset, kind.StoredAs, id)
		if err != nil {
			return nil, err
		}
		v, err := kind.decode(content)
		if err != nil {
			return nil, fmt.Errorf("stored %s %s: %w", kind.Title, id, err)
		}
		return v, nil
	})
}

// Catalogue is the stored context data as one report sees it. The store is
// asked for its list of versions once, when that is first needed.
type Catalogue struct {
	list      func() ([]store.Context, error)
	timelines Timelines
	overrides Timelines
}

// Catalogue returns a view that reads the store for as long as ctx lasts. For
// the kinds in overrides, it gives their data in place of the store's.
func (s *Stored) Catalogue(ctx context.Context, overrides Timelines) *Catalogue {
	c := &Catalogue{timelines: Timelines{}, overrides: overrides}
	c.list = sync.OnceValues(func() ([]store.Context, error) { return s.store.Contexts(ctx, s.dataset) })
	for _, kind := range Kinds {
		if overrides[kind] != nil {
			c.timelines[kind] = overrides[kind]
			continue
		}
		c.timelines[kind] = func(t time.Time) (Version, time.Time, error) {
			id, until, err := c.choose(kind, t)
			if id == "" {
				return nil, until, err
			}
			v, err := s.Read(ctx, kind, id)
			return v, until, err
		}
	}
	return c
}

// At is [Timelines.At].
func (c *Catalogue) At(t time.Time, kinds ...*Kind) (Set, error) {
	set, _, err := c.timelines.At(t, kinds...)
	return set, err
}

// ID returns the ID of the version that holds at time t, or "". For stored
// data it does not wait for that version to be decoded.
func (c *Catalogue) ID(t time.Time, kind *Kind) (string, error) {
	if c.overrides[kind] != nil {
		set, err := c.At(t, kind)
		return set.ID(kind), err
	}
	id, _, err := c.choose(kind, t)
	return id, err
}

// Timeline returns the timeline of a kind, or nil if there is no such data, and a
// key that changes when the store gains or loses a version. It reads none.
func (c *Catalogue) Timeline(kind *Kind) (timeline Timeline, key string, err error) {
	if c.overrides[kind] != nil {
		return c.overrides[kind], "given", nil
	}
	versions, err := c.versions(kind)
	if len(versions) == 0 {
		return nil, "", err
	}
	return c.timelines[kind], fmt.Sprint(versions), nil
}

// versions lists the stored versions of a kind, oldest first. Except for the RPKI,
// the last of those with one date supersedes the others.
func (c *Catalogue) versions(kind *Kind) (versions []store.Context, err error) {
	all, err := c.list()
	for _, v := range all {
		if v.Kind != kind.StoredAs {
			continue
		}
		if n := len(versions); n > 0 && kind != RPKI.Kind && versions[n-1].Time.Equal(v.Time) {
			versions = versions[:n-1]
		}
		versions = append(versions, v)
	}
	return versions, err
}

// choose picks a stored version as a timeline of files does.
func (c *Catalogue) choose(kind *Kind, t time.Time) (id string, until time.Time, err error) {
	versions, err := c.versions(kind)
	if len(versions) == 0 {
		return "", time.Time{}, err
	}
	i, until := datafile.InForce(versions, func(v store.Context) time.Time { return v.Time }, t)
	return versions[i].ID, until, nil
}
