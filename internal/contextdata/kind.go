package contextdata

import (
	"encoding"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
)

// Kinds lists every kind of context data. It must not be changed.
var Kinds = []*Kind{
	RPKI.Kind,
	Relationships.Kind,
	Organisations.Kind,
	Names.Kind,
	IRR.Kind,
}

// AllBut returns [Kinds] without one of them.
func AllBut(kind *Kind) []*Kind {
	return slices.DeleteFunc(slices.Clone(Kinds), func(k *Kind) bool { return k == kind })
}

// Kind describes one kind of context data.
type Kind struct {
	// Key is the config key that lists its files, such as "as_rel". It is stored
	// in fingerprints, so it never changes.
	Key string
	// StoredAs is its name in the store, which never changes either.
	StoredAs store.ContextKind
	// Title names it in messages, and Help describes its flag.
	Title, Help string
	// AffectsAnalysis says that verdicts or observations depend on it, so that a
	// file analysed with other data of this kind counts as analysed differently.
	// It is false for data that is only looked up for reports.
	AffectsAnalysis bool

	open   func(Files, []string) (Timeline, error)
	decode func([]byte) (Version, error)
}

// Flag returns the name of the command-line flag that lists its files.
func (k *Kind) Flag() string { return strings.ReplaceAll(k.Key, "_", "-") }

// Version is one dated version of any kind, such as one RPKI snapshot. It is
// immutable and safe for concurrent use.
type Version interface {
	// ID identifies the content, and is never empty.
	ID() string
	// Time is the data's date, or zero if it has none.
	Time() time.Time
	// MarshalBinary gives the copy for the store, in a versioned format.
	encoding.BinaryMarshaler
}

// pointer is the Go type of one kind's versions, such as *rpki.Snapshot.
type pointer interface {
	comparable
	Version
}

// Typed is a [Kind] together with the Go type of its versions.
type Typed[V pointer] struct{ *Kind }

// dated is a series of files, such as an export.Timeline.
type dated[V pointer] interface {
	At(time.Time) (data V, until time.Time, err error)
	// FilesAt lists the files that At reads for a time.
	FilesAt(time.Time) []string
}

// define completes a kind with the functions that open its files and that
// decode a stored copy.
func define[V pointer, D dated[V]](kind Kind, open func(Files, []string) (D, error), decode func([]byte) (V, error)) Typed[V] {
	typed := Typed[V]{&kind}
	kind.open = func(f Files, paths []string) (Timeline, error) {
		files, err := open(f, paths)
		if err != nil {
			return nil, err
		}
		return f.logged(typed.Kind, typed.Timeline(files.At), files.FilesAt), nil
	}
	kind.decode = func(stored []byte) (Version, error) { return decode(stored) }
	return typed
}

// In returns the version of this kind that s holds, or nil.
func (k Typed[V]) In(s Set) V {
	v, _ := s[k.Kind].(V)
	return v
}

// Timeline wraps a function that gives this kind's Go type. It returns nil for nil.
func (k Typed[V]) Timeline(at func(time.Time) (V, time.Time, error)) Timeline {
	if at == nil {
		return nil
	}
	return func(t time.Time) (Version, time.Time, error) {
		var none V
		v, until, err := at(t)
		if v == none {
			return nil, until, err
		}
		return v, until, err
	}
}

// Func is the reverse of [Typed.Timeline]. It returns nil if ts lacks this kind.
func (k Typed[V]) Func(ts Timelines) func(time.Time) (V, time.Time, error) {
	if ts[k.Kind] == nil {
		return nil
	}
	return func(t time.Time) (V, time.Time, error) {
		set, until, err := ts.At(t, k.Kind)
		return k.In(set), until, err
	}
}
