package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// isPrivateCustomer reports whether a monitored router has a route to its own
// space with nothing but private ASes on the path. If AS64496 gets 192.0.2.64/26
// via 65001, it strips that AS on the way out, and is itself the origin that others see.
func (h *hijackCheck) isPrivateCustomer() bool {
	local := h.Session.LocalAS
	// In a lab every AS is private, so there a private origin explains nothing.
	if !h.Session.Router || !aspath.IsPrivate(h.path.origin) || local == 0 || aspath.IsPrivate(local) {
		return false
	}
	foreign := func(as rib.ASN) bool { return as != local && as != 0 && !aspath.IsPrivate(as) }
	if slices.ContainsFunc(h.path.hops, foreign) || !h.Peer.View.Outbound() && foreign(h.Peer.AS) {
		return false
	}
	return h.isSpaceOf(local)
}

// isSpaceOf reports whether the prefix belongs to an AS: by the watch list, or
// else by the ROAs, or else by the history.
func (h *hijackCheck) isSpaceOf(as rib.ASN) bool {
	if len(h.watched.Origins) > 0 {
		return slices.Contains(h.watched.Origins, as)
	}
	if snapshot := h.context.usableRPKI(); snapshot != nil && h.rovInvalid() {
		return snapshot.Coverage(h.Prefix, as)&(rpki.Matched|rpki.TooLong) != 0
	}
	ids := h.origins.AppendCovering([]rib.PrefixID{h.PrefixID}, h.Prefix)
	return h.originsAreImplied() && h.watch.hasAS(as) ||
		slices.ContainsFunc(ids, func(id rib.PrefixID) bool { return h.origins.Believes(id, as) })
}
