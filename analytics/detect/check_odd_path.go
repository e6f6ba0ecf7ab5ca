package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// This file finds whom to blame where the hops of a path do not say, so that an
// odd path cannot hide a route from a ROA or the watch list.

// setUnnamedOrigin is for a path with no hops. As in ROV, a router's route that
// has not left its AS or confederation is its own. Any other is the peer's.
func (p *pathInfo) setUnnamedOrigin(c *Change) {
	origin := cmp.Or(c.Peer.AS, c.Session.LocalAS)
	if last, _ := lastSegment(c.Attrs.Path); c.Session.Router && last != rib.Set && last != rib.Sequence {
		p.own = c.Session.LocalAS
		origin = p.own
	}
	if origin != 0 {
		p.hops = append(p.hops, origin)
	}
}

func firstSegment(path rib.Path) rib.SegmentType {
	for t := range path.Segments() {
		return t
	}
	return 0
}

func lastSegment(path rib.Path) (last rib.SegmentType, members []rib.ASN) {
	for t, asns := range path.Segments() {
		last, members = t, asns
	}
	return last, members
}

// completePath adds a suspect that the hops lack to the path that is checked for a hijack.
func (h *hijackCheck) completePath() {
	p := h.path
	if origin := h.otherROVOrigin(); origin != 0 && origin != p.origin {
		h.usePath(pathInfo{hops: append(slices.Clone(p.hops), origin), origin: origin, own: p.own, linkNormal: true})
		h.inROA = false
	} else if h.senderLeftItselfOut() {
		completed := *p
		completed.hops, completed.neighbor = slices.Insert(slices.Clone(p.hops), 0, h.Peer.AS), h.Peer.AS
		h.usePath(completed)
	}
}

// usePath leaves the route as it is for the other checks.
func (h *hijackCheck) usePath(p pathInfo) {
	r := *h.route
	r.path = &p
	h.route = &r
}

// otherROVOrigin returns the origin that ROV has rejected although a ROA names
// the last hop, or 0. That is the aggregator if the settings say so, and the peer
// of a collector if the path ends in a confederation segment.
func (h *hijackCheck) otherROVOrigin() rib.ASN {
	if !h.inROA || !h.rovInvalid() || h.Verdict.ROVReason != verify.WrongOrigin {
		return 0
	}
	switch last, members := lastSegment(h.Attrs.Path); {
	case last == rib.Sequence && members[len(members)-1] != 0 && h.Attrs.Has(rib.HasAggregator):
		return h.Attrs.AggregatorAS
	case (last == rib.ConfedSequence || last == rib.ConfedSet) && !h.Session.Router:
		return h.Peer.AS
	}
	return 0
}

// senderLeftItselfOut reports whether a peer sent a path that begins with the
// origin, whose upstreams are on the watch list. A route server does that by
// right. A collector cannot tell one from other peers, so there ROV must object too.
func (h *hijackCheck) senderLeftItselfOut() bool {
	peer := h.Peer.AS
	if h.path.neighbor != 0 || len(h.watched.Upstreams)+len(h.path.upstreams) == 0 || h.Peer.View.Outbound() {
		return false
	}
	if peer == 0 || peer == h.Session.LocalAS || peer == h.path.origin || h.path.own != 0 {
		return false
	}
	if first := firstSegment(h.Attrs.Path); first == rib.ConfedSequence || first == rib.ConfedSet {
		return false // The peer is a member of our confederation.
	}
	return h.Role != rib.RouteServer && !h.context.Graph.IsRouteServer(peer) && (h.Session.Router || h.rovInvalid())
}
