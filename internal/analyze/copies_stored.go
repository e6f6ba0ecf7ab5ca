package analyze

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

// copies says what the data set holds of one file.
type copies struct {
	// covers has every stored input whose routes the file holds. Reading the file
	// replaces them.
	covers []*store.Input
	// stored is the one with the same content, or nil. beginnings are those that
	// the file has grown from.
	stored     *store.Input
	beginnings []*store.Input

	// skipRoutes, unless 0, is how many routes at the start of the file stay stored
	// as they are. The last of them came at skipUntil.
	skipRoutes int64
	skipUntil  time.Time
}

// replaces returns the hashes of the stored inputs that f is a fuller copy of.
func (f *file) replaces() (hashes []string) {
	for _, in := range f.covers {
		if in.Hash != f.hash {
			hashes = append(hashes, in.Hash)
		}
	}
	return hashes
}

// start returns the time of the first route that is read, or zero.
func (f *file) start() time.Time {
	if !f.skipUntil.IsZero() {
		return f.skipUntil
	}
	return f.First
}

// skipBeginning arranges for only the new part of a grown file of updates to be
// read, and reports whether it could. That part can go on from the checkpoint
// that the old part left, when none is kept from before the file.
func (f *file) skipBeginning() bool {
	mustRead := func(in *store.Input) bool { return in.Dumped > 0 || in.Lost }
	if f.stored != nil || len(f.beginnings) != len(f.covers) || slices.ContainsFunc(f.beginnings, mustRead) {
		return false
	}
	var rest copies
	for _, in := range f.beginnings {
		rest.skipRoutes += routeCount(in)
		if in.Last.After(rest.skipUntil) {
			rest.skipUntil = in.Last
		}
	}
	if rest.skipRoutes == 0 {
		return false
	}
	f.copies = rest
	return true
}

// skips reports whether u, the file's next update, is in the part that stays stored.
func (f *progress) skips(u *rib.Update) bool {
	routes := int64(len(u.Withdrawn) + len(u.Announced))
	if f.started || f.skipped+routes > f.skipRoutes {
		return false
	}
	isStored := f.skipped < f.skipRoutes || u.Clock().Before(f.skipUntil)
	f.skipped += routes
	return isStored
}
