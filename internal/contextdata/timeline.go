package contextdata

import (
	"errors"
	"maps"
	"time"
)

// Set holds at most one version of each kind: the data of one moment. Read it
// with [Typed.In]. The nil Set is empty, and one that is shared is not changed.
type Set map[*Kind]Version

// ID returns the ID of the version of a kind, or "" if there is none.
func (s Set) ID(k *Kind) string {
	if s[k] == nil {
		return ""
	}
	return s[k].ID()
}

// With returns a copy of s that has v as its version of k. A nil pointer, as
// a source without data gives, leaves the kind out.
func (s Set) With(k *Kind, v Version) Set {
	changed := Set{}
	maps.Copy(changed, s)
	changed[k] = v
	if changed.ID(k) == "" {
		delete(changed, k)
	}
	return changed
}

// Always returns timelines on which s holds at all times.
func (s Set) Always() Timelines {
	ts := Timelines{}
	for kind, v := range s {
		ts[kind] = func(time.Time) (Version, time.Time, error) { return v, time.Time{}, nil }
	}
	return ts
}

// Timeline returns the version that holds at time t: the newest that is not
// after t or, if all are, the oldest. The version is nil if there is none. It
// holds until the time returned, or for ever if that is zero.
//
// With files of 1 January and 1 February, the first holds for all times before
// 1 February, and the second from then on.
type Timeline func(t time.Time) (v Version, until time.Time, err error)

// Timelines has a timeline for each kind of which there is data.
type Timelines map[*Kind]Timeline

// At returns the data that holds at time t, and when any of it is next
// replaced, which is zero for never. It loads only the kinds that are named,
// or all if none is.
func (ts Timelines) At(t time.Time, kinds ...*Kind) (set Set, until time.Time, err error) {
	if len(kinds) == 0 {
		kinds = Kinds
	}
	set = Set{}
	var errs []error
	for _, kind := range kinds {
		if ts[kind] == nil {
			continue
		}
		v, next, err := ts[kind](t)
		errs = append(errs, err)
		if v != nil {
			set[kind] = v
		}
		if !next.IsZero() && (until.IsZero() || next.Before(until)) {
			until = next
		}
	}
	return set, until, errors.Join(errs...)
}
