package study

import (
	"context"
	"fmt"
	"slices"

	"github.com/ClickHouse/ch-go/proto"
	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// maxAnnouncements is several times the size of the global table. An audit of
// fewer than all would give wrong advice, so more is an error.
const maxAnnouncements = 8_000_000

// originated is what was originated within a window, with the RPKI data at its end.
type originated struct {
	announcements []audit.Announcement
	// pathless is set only by [Reader.originatedWithPathless].
	pathless []audit.Announcement
	rpki     *rpki.Snapshot
	sight    *tableSight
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
	var suspectHops map[int][][]rib.ASN
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { o.rpki, err = r.rpkiAt(f.To); return err })
	group.Go(r.loadDirectory)
	group.Go(func() (err error) {
		disputed, err = r.disputes(ctx, f.Window, origins)
		if err == nil {
			o.announcements, suspectHops, err = r.announcements(ctx, f.Window, origins, disputed.suspects)
		}
		return err
	})
	group.Go(func() (err error) { o.sight, err = r.tableSight(ctx, f.Window); return err })
	if err := group.Wait(); err != nil {
		return originated{}, err
	}
	if len(suspectHops) == 0 {
		return o, nil
	}
	data, err := r.dataAt(f.To)
	for i, paths := range suspectHops {
		a := &o.announcements[i]
		in := incidentOfAll(paths, func(hops []rib.ASN) *detect.Incident {
			return disputed.incidentOf(a.Prefix, a.Origin, hops, data.Graph)
		})
		a.Disputed, a.Leaked = in != nil, in != nil && in.Kind == detect.Leak
	}
	return o, err
}

// announcements lists those of a window. For each whose routes all passed through a suspect,
// suspectHops has their paths under its index, cut down to each suspect and the AS after it.
func (r *Reader) announcements(ctx context.Context, w Window, origins, suspects []rib.ASN) (list []audit.Announcement, suspectHops map[int][][]rib.ASN, err error) {
	params := store.Params{"origins": origins, "suspects": suspects, "snapshot": "", "limit": maxAnnouncements}
	if len(origins) == 0 {
		// An audit of every AS needs only the routes that the ROAs allow.
		snapshot, err := r.snapshotID(w.To)
		if snapshot == "" {
			return nil, nil, err
		}
		params["snapshot"] = snapshot
	}
	var (
		prefixes      proto.ColStr
		origin, peers proto.ColUInt32
		community     proto.ColUInt32
		hops          = proto.NewArray(new(proto.ColUInt32).Array())
		blocks        [][]audit.Announcement
		count         int
	)
	suspectHops = map[int][][]rib.ASN{}
	err = r.selectBlocks(ctx, "announcements", w, params, native.Columns{&prefixes, &origin, &peers, &community, hops}, func(rows int) error {
		block := make([]audit.Announcement, rows)
		for i := range block {
			block[i] = audit.Announcement{Origin: origin[i], Peers: int(peers[i])}
			if err := block[i].Prefix.UnmarshalText(prefixes.RowBytes(i)); err != nil {
				return err
			}
			block[i].Blackhole = (&rib.Attrs{Communities: community[i : i+1]}).IsBlackhole(block[i].Prefix)
			if paths := hops.Row(i); len(paths) > 0 {
				suspectHops[count+i] = paths
			}
		}
		blocks, count = append(blocks, block), count+rows
		return nil
	})
	if err == nil && count == maxAnnouncements {
		err = fmt.Errorf("the window has more than %d pairs of prefix and origin; narrow it with --from or --as", maxAnnouncements)
	}
	return slices.Concat(blocks...), suspectHops, err
}
