package study

import (
	"context"
	"net/netip"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// originatedWithPathless is [Reader.originated] for one AS, with what its prefix list needs besides.
func (r *Reader) originatedWithPathless(ctx context.Context, w Window, as rib.ASN) (seen originated, err error) {
	var pathless []audit.Announcement
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { seen, err = r.originated(ctx, Filter{Window: w, AS: []rib.ASN{as}}); return err })
	group.Go(func() (err error) { pathless, err = r.pathless(ctx, w, []rib.ASN{as}); return err })
	err = group.Wait()
	seen.pathless = pathless
	return seen, err
}

// pathless returns what some ASes originated with an empty path, as a router reports its own routes. The store has no
// origin for those. Such a route may never leave its AS, so it calls for no ROA. But a prefix list that lacks it makes it invalid.
func (r *Reader) pathless(ctx context.Context, w Window, origins []rib.ASN) (list []audit.Announcement, err error) {
	type row struct {
		Prefix       netip.Prefix
		Source, Peer string
	}
	rows, err := selectRows[row](ctx, r, "pathless_routes", w, store.Params{"limit": maxAnnouncements})
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	s, err := r.sessions(ctx, w)
	if err != nil {
		return nil, err
	}
	judge, peers := verify.NewJudge(s.config, nil, nil), map[audit.Announcement][]netip.Addr{}
	for _, route := range rows {
		table, err := s.parseTable(route.Source, route.Peer)
		if err != nil {
			return nil, err
		}
		from := judge.Neighbor(table.Source, table.Peer, table.Session)
		a := audit.Announcement{Prefix: route.Prefix, Origin: judge.Path(&from, new(rib.Attrs), false).Origin}
		if slices.Contains(origins, a.Origin) && !slices.Contains(peers[a], table.Peer.Addr) {
			peers[a] = append(peers[a], table.Peer.Addr)
		}
	}
	for a, addresses := range peers {
		a.Peers = len(addresses)
		list = append(list, a)
	}
	return list, nil
}
