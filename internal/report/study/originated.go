package study

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// maxAnnouncements is several times the size of the global table. An audit of
// fewer than all would give wrong advice, so more is an error.
const maxAnnouncements = 8_000_000

// originated is what was originated within a window, with the context data at its end.
type originated struct {
	announcements []audit.Announcement
	hasDump       bool
	data          audit.Data
}

// originated returns what the filter's ASes and the scrubbing providers originated.
// Announcements that belong to a hijack of medium or high severity are flagged as
// disputed. Otherwise an audit would advise authorising the hijacker's route.
func (r *Reader) originated(ctx context.Context, f Filter) (originated, error) {
	var o originated
	var hijacks []detect.Incident
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { o.announcements, err = r.announcements(ctx, f); return err })
	group.Go(func() (err error) { o.data, err = r.dataAt(f.To); return err })
	// Every audit shows the names of ASes, so load them while the queries run.
	group.Go(func() error { _, err := r.Directory(); return err })
	group.Go(func() (err error) {
		hijacks, err = r.Incidents(ctx, Filter{Window: f.Window, Kind: detect.Hijack})
		return err
	})
	group.Go(func() error {
		dump, err := selectRows[struct{}](ctx, r, "has_dump", f.Window, store.Params{})
		o.hasDump = len(dump) > 0
		return err
	})
	if err := group.Wait(); err != nil {
		return originated{}, err
	}
	flagDisputed(o.announcements, hijacks)
	return o, nil
}

func (r *Reader) announcements(ctx context.Context, f Filter) ([]audit.Announcement, error) {
	params := store.Params{"origins": []rib.ASN{}, "snapshot": "", "limit": maxAnnouncements}
	if len(f.AS) > 0 {
		params["origins"] = slices.Concat(f.AS, r.Detect.Watch.Scrubbers)
	} else {
		// An audit of every AS needs only the routes that the ROAs allow.
		snapshot, err := r.snapshotID(f.To)
		if snapshot == "" {
			return nil, err
		}
		params["snapshot"] = snapshot
	}
	list, err := selectRows[audit.Announcement](ctx, r, "announcements", f.Window, params)
	if err != nil {
		return nil, err
	}
	if len(list) == maxAnnouncements {
		return nil, fmt.Errorf("the window has more than %d pairs of prefix and origin; narrow it with --from or --as", maxAnnouncements)
	}
	return list, nil
}

func flagDisputed(announcements []audit.Announcement, incidents []detect.Incident) {
	hijacks := map[netip.Prefix][]*detect.Incident{}
	for i := range incidents {
		if in := &incidents[i]; in.Kind == detect.Hijack && in.Severity > detect.Low {
			for _, p := range in.Prefixes {
				hijacks[p] = append(hijacks[p], in)
			}
		}
	}
	for i, a := range announcements {
		announcements[i].Disputed = slices.ContainsFunc(hijacks[a.Prefix], func(in *detect.Incident) bool {
			// With a forged origin, the route names the victim as its origin. The prefix
			// is disputed only if it is a subprefix, which the victim does not announce.
			return in.SuspectAS == a.Origin || in.Class == detect.ForgedOriginSubprefix
		})
	}
}
