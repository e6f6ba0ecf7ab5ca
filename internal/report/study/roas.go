package study

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// maxAnnouncements is several times the size of the global table. An audit of
// fewer than all would give wrong advice, so more is an error.
const maxAnnouncements = 8_000_000

// ErrNoROAs says that there is nothing to audit.
var ErrNoROAs = errors.New("no ROAs to audit")

// ROAAudit is the audit of RFC 9319.
type ROAAudit struct {
	Data Data `json:"-"`
	// HasDump is false if the window holds only updates, which leave out every
	// route that did not change.
	HasDump bool            `json:"has_table_dump"`
	Totals  audit.ROATotals `json:"totals"`
	ROAs    []audit.ROA     `json:"roas"`
	// Unauthorised are the announcements that no ROA makes valid. It is filled
	// only for an audit of particular ASes.
	Unauthorised []Unauthorised `json:"unauthorised"`
}

// Unauthorised is an announcement that is invalid or not found.
type Unauthorised struct {
	audit.Announcement
	ROV verify.OriginState `json:"rov"`
}

// ROAs audits the payloads of the filter's ASes and prefixes against what was
// announced in its window. For an AS it also audits those of scrubbing
// providers within that AS's space.
func (s *Study) ROAs(ctx context.Context, f Filter) (*ROAAudit, error) {
	seen, err := s.observe(ctx, f)
	if err != nil {
		return nil, err
	}
	if !seen.world.RPKI.HasVRPs() {
		return nil, fmt.Errorf("%w: the data set %q was analysed without any; name an export with --rpki", ErrNoROAs, s.Dataset)
	}
	return s.auditROAs(f, seen), nil
}

func (s *Study) auditROAs(f Filter, seen observed) *ROAAudit {
	world := seen.world
	a := &ROAAudit{Data: describe(world), HasDump: seen.hasDump, Unauthorised: []Unauthorised{}}
	scrubbers := s.Detect.Watch.Scrubbers
	var vrps, standby []rpki.VRP
	var space []netip.Prefix
	if len(f.AS)+len(f.Prefixes) == 0 {
		vrps = make([]rpki.VRP, 0, world.RPKI.Counts().VRPs)
	}
	for vrp := range world.RPKI.VRPs() {
		switch {
		case !f.overlaps(vrp.Prefix):
		case len(f.AS) == 0:
			vrps = append(vrps, vrp)
		case slices.Contains(f.AS, vrp.AS):
			vrps, space = append(vrps, vrp), append(space, vrp.Prefix)
		case slices.Contains(scrubbers, vrp.AS):
			standby = append(standby, vrp)
		}
	}
	for _, route := range seen.announcements {
		if slices.Contains(f.AS, route.Origin) {
			space = append(space, route.Prefix)
		}
	}
	ours := func(p netip.Prefix) bool {
		return slices.ContainsFunc(space, func(own netip.Prefix) bool { return audit.Covers(own, p) })
	}
	vrps = append(vrps, slices.DeleteFunc(standby, func(v rpki.VRP) bool { return !ours(v.Prefix) })...)
	a.ROAs = audit.ROAs(vrps, seen.announcements, scrubbers)
	for _, roa := range a.ROAs {
		a.Totals.Count(roa)
	}
	for _, route := range seen.announcements {
		if len(f.AS) == 0 || !f.overlaps(route.Prefix) || !slices.Contains(f.AS, route.Origin) && !ours(route.Prefix) {
			continue
		}
		if state, _ := verify.Origin(world.RPKI, route.Prefix, route.Origin); state != verify.Valid {
			a.Unauthorised = append(a.Unauthorised, Unauthorised{route, state})
		}
	}
	slices.SortFunc(a.Unauthorised, func(x, y Unauthorised) int { return audit.Compare(x.Announcement, y.Announcement) })
	return a
}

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
	world := sync.OnceValues(func() (audit.World, error) { return s.World(ctx, f.To) })
	group.Go(func() (err error) {
		params := store.Params{"origins": origins, "limit": maxAnnouncements, "snapshot": ""}
		if len(f.AS) == 0 {
			// An audit of every AS looks only at what the ROAs allow.
			known, err := world()
			if err != nil || !known.RPKI.HasVRPs() {
				return err
			}
			params["snapshot"] = known.RPKI.ID()
		}
		o.announcements, err = selectRows[audit.Announcement](ctx, s, "announcements", f.Window, params)
		return err
	})
	group.Go(func() (err error) { o.world, err = world(); return err })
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
	if err = group.Wait(); err == nil && len(o.announcements) == maxAnnouncements {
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
