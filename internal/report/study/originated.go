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

// observed is what was originated within a window.
type observed struct {
	announcements []audit.Announcement
	hasDump       bool
	world         audit.World
}

// observe returns the announcements of the filter's ASes and of scrubbing
// providers. Those that belong to a credible hijack among incidents are marked,
// or an audit would advise authorising the hijacker's route.
func (s *Study) observe(ctx context.Context, f Filter) (o observed, err error) {
	origins := []rib.ASN{}
	if len(f.AS) > 0 {
		origins = slices.Concat(f.AS, s.Detect.Watch.Scrubbers)
	}
	var hijacks []detect.Incident
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		var snapshot string
		if len(f.AS) == 0 {
			// An audit of every AS looks only at what the ROAs allow.
			snapshot, err = s.snapshotID(ctx, f.To)
			if snapshot == "" {
				return err
			}
		}
		params := store.Params{"origins": origins, "limit": maxAnnouncements, "snapshot": snapshot}
		o.announcements, err = selectRows[audit.Announcement](ctx, s, "announcements", f.Window, params)
		return err
	})
	group.Go(func() (err error) { o.world, err = s.World(ctx, f.To); return err })
	// Every audit goes on to name ASes.
	group.Go(func() error { _, err := s.Directory(ctx); return err })
	group.Go(func() (err error) {
		hijacks, err = s.Incidents(ctx, Filter{Window: f.Window, Kind: detect.Hijack})
		return err
	})
	group.Go(func() error {
		dump, err := selectRows[struct{}](ctx, s, "has_dump", f.Window, store.Params{})
		o.hasDump = len(dump) > 0
		return err
	})
	err = group.Wait()
	if err == nil && len(o.announcements) == maxAnnouncements {
		err = fmt.Errorf("the window has more than %d pairs of prefix and origin; narrow it with --from or --as", maxAnnouncements)
	}
	markDisputed(o.announcements, hijacks)
	return o, err
}

func markDisputed(announcements []audit.Announcement, incidents []detect.Incident) {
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
			// In a plain forged origin the victim does announce the prefix.
			return in.SuspectAS == a.Origin || in.Class == detect.ForgedOriginSubprefix
		})
	}
}
