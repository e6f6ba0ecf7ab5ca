package analyze

import (
	"context"
	"net/netip"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

// A table dump takes a while to write, so the dump of 04:00 often appears after
// an earlier run has read the updates up to 04:05. Its entries must not bring back
// a route that was withdrawn at 04:02, or undo a hijack that began then.

// peerRoute is one route of a peer or, with no prefix, all of them.
type peerRoute struct {
	peer netip.Addr
	rib.NLRI
}

// applyEarlyEntry takes a dump's entry from before the clock that the pass began with.
func (r *reading) applyEarlyEntry(ctx context.Context, u *rib.Update) error {
	if r.store == nil || u.Session.Router || len(u.Announced) != 1 {
		return r.engine.Apply(u)
	}
	if r.updated == nil {
		if err := r.loadUpdated(ctx, u.Time.Unix()); err != nil {
			return err
		}
	}
	changed, sessionEnded := r.updated[peerRoute{u.Peer.Addr, u.Announced[0]}], r.updated[peerRoute{peer: u.Peer.Addr}]
	if at := max(changed, sessionEnded); at > 0 && at >= u.Time.Unix() {
		return r.engine.ApplyOutdated(u)
	}
	return r.engine.Apply(u)
}

func (r *reading) loadUpdated(ctx context.Context, from int64) error {
	type row struct {
		PeerIP  netip.Addr   `json:"peer_ip"`
		Prefix  netip.Prefix `json:"prefix"`
		PathID  uint32       `json:"path_id"`
		Updated int64        `json:"updated"`
	}
	clock := r.pass.from.clock
	params := store.Params{"dataset": r.Dataset, "source": r.pass.source, "from": max(from, clock.Add(-overlap).Unix(), 0), "to": clock.Unix()}
	r.updated = map[peerRoute]int64{}
	return store.Each(ctx, r.store, queries.Get("store/updated_since"), params, func(u row) error {
		r.updated[peerRoute{u.PeerIP, rib.NLRI{Prefix: u.Prefix, PathID: u.PathID}}] = u.Updated
		return nil
	})
}
