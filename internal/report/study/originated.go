package study

import (
	"context"
	"fmt"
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
// Announcements whose routes are all part of [disputes] are flagged.
func (r *Reader) originated(ctx context.Context, f Filter) (originated, error) {
	var o originated
	var origins []rib.ASN
	if len(f.AS) > 0 {
		origins = slices.Concat(f.AS, scrubbersOf(&r.Detect.Watch).ases())
	}
	var disputed *disputes
	var rows []announcementRow
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { o.data, err = r.dataAt(f.To); return err })
	// Every audit shows the names of ASes, so load them while the queries run.
	group.Go(func() error { _, err := r.Directory(); return err })
	group.Go(func() (err error) {
		disputed, err = r.disputes(ctx, f.Window, origins)
		if err == nil {
			rows, err = r.announcements(ctx, f.Window, origins, disputed.suspects)
		}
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
	o.announcements = make([]audit.Announcement, len(rows))
	for i, row := range rows {
		in := incidentOfAll(row.SuspectHops, func(hops []rib.ASN) *detect.Incident {
			return disputed.incidentOf(row.Prefix, row.Origin, hops, o.data.Graph)
		})
		row.Disputed, row.Leaked = in != nil, in != nil && in.Kind == detect.Leak
		o.announcements[i] = row.Announcement
	}
	return o, nil
}

type announcementRow struct {
	audit.Announcement
	// SuspectHops has the routes' paths, cut down to each suspect and the AS after
	// it. It is empty if some route passed through no suspect.
	SuspectHops [][]rib.ASN `json:"suspect_hops"`
}

func (r *Reader) announcements(ctx context.Context, w Window, origins, suspects []rib.ASN) ([]announcementRow, error) {
	params := store.Params{"origins": origins, "suspects": suspects, "snapshot": "", "limit": maxAnnouncements}
	if len(origins) == 0 {
		// An audit of every AS needs only the routes that the ROAs allow.
		snapshot, err := r.snapshotID(w.To)
		if snapshot == "" {
			return nil, err
		}
		params["snapshot"] = snapshot
	}
	list, err := selectRows[announcementRow](ctx, r, "announcements", w, params)
	if err != nil {
		return nil, err
	}
	if len(list) == maxAnnouncements {
		return nil, fmt.Errorf("the window has more than %d pairs of prefix and origin; narrow it with --from or --as", maxAnnouncements)
	}
	return list, nil
}
