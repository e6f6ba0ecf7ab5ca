package archive

import (
	"context"
	"maps"
	"slices"
	"time"
)

const (
	// largeListing is the size from which a follower does not read a listing at
	// each poll. A month's listing at RIS grows to about a megabyte.
	largeListing = 64 << 10
	// A large listing is read again after relistInterval or, while files do not come
	// under their scheduled names, after overdueRelistInterval.
	relistInterval        = time.Hour
	overdueRelistInterval = 10 * time.Minute
	// probesEachEnd bounds the scheduled names that one poll asks for: so many of
	// the oldest that are wanted, and so many of the newest.
	probesEachEnd = 4
)

// keptListings has the large listings that a follower has read, by their URLs.
type keptListings map[string]*keptListing

type keptListing struct {
	names []string
	// read is when the server sent it, and extended when a probe last added a name.
	read, extended time.Time
}

// dropOld forgets the listings that are to be read again.
func (k keptListings) dropOld(s series, now time.Time) {
	maps.DeleteFunc(k, func(_ string, l *keptListing) bool {
		overdue := now.Sub(l.extended) > 2*s.period
		return now.Sub(l.read) >= relistInterval || overdue && now.Sub(l.read) >= overdueRelistInterval
	})
}

// extendListings adds to the kept listings the files from from on that have appeared since.
// It asks the server for each by its scheduled name.
func (p *planner) extendListings(ctx context.Context, s series, from, now time.Time) {
	var times []time.Time
	for t := from.Truncate(s.period); !t.After(now); t = t.Add(s.period) {
		times = append(times, t)
	}
	if len(times) > 2*probesEachEnd {
		times = slices.Delete(times, probesEachEnd, len(times)-probesEachEnd)
	}
	for _, t := range times {
		name := s.name(t)
		for _, dir := range s.dirs(t) {
			l := p.kept[dir]
			if l == nil || slices.Contains(l.names, name) {
				continue
			}
			err := p.ask(ctx, dir+name, func() error {
				_, err := p.client.size(ctx, dir+name)
				return err
			})
			switch {
			case err == nil:
				l.names, l.extended = append(l.names, name), now
			case !isAbsent(err):
				delete(p.kept, dir) // This server cannot be asked by name.
			}
		}
	}
}
