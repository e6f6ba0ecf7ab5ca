package verify

import (
	"net/netip"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Judge validates routes against one RPKI snapshot and one set of AS relationships.
// It is cheap to make, and is for one goroutine.
type Judge struct {
	cfg   Config
	rules []rule
	snap  *rpki.Snapshot
	graph *asrel.Graph

	path received
}

// NewJudge returns a judge. Without snap the RPKI states are unchecked, and
// without graph there are no valleys.
func NewJudge(cfg Config, snap *rpki.Snapshot, graph *asrel.Graph) *Judge {
	return &Judge{cfg: cfg, rules: compile(cfg.Policy), snap: snap, graph: graph}
}

// PathVerdict is the part of a verdict that does not depend on the prefix. It
// is comparable and holds no pointers.
type PathVerdict struct {
	// Origin is the origin AS by RFC 6811, and ROVOrigin by the configured
	// [OriginRule]. Each is 0 if the route has none.
	Origin, ROVOrigin rib.ASN

	verdict Verdict
	hasSet  bool
	// unknownOrigin is true for a route of the local AS when that is not known.
	unknownOrigin bool
}

// Path validates the attributes of an update from n: ASPA, OTC and valleys.
func (j *Judge) Path(n *Neighbor, attrs *rib.Attrs, ipv6 bool) PathVerdict {
	j.path.read(attrs.Path, n.front)
	s := n.sender
	internal := n.Internal
	if j.path.confed && n.RoleSource < Negotiated {
		// A member of our confederation is internal, whatever its AS.
		s = sender{role: rib.Provider, mayOriginate: true}
		internal = true
	}

	pv := PathVerdict{Origin: originOf(attrs.Path, n.own), hasSet: j.path.hasSet()}
	pv.ROVOrigin = pv.Origin
	if j.cfg.ROVOrigin == FromAggregator {
		pv.ROVOrigin = aggregatorOrigin(attrs, pv.Origin)
	}

	pv.unknownOrigin = pv.ROVOrigin == 0 && j.path.empty() && n.own == 0

	aspa := j.verifyPath(s, &j.path, ipv6)
	v := &pv.verdict
	v.ASPA, v.ASPAReason, v.Up, v.Down = aspa.state, aspa.reason, aspa.up, aspa.down
	v.RouterROV = routerState(attrs.Extended)
	if !internal {
		v.OTC = onlyToCustomer(s, attrs)
	}
	if valley, found := j.graph.ValleyTo(j.path.unbroken(), s.receiver, s.role); found {
		v.Valley = true
		v.LeakerAS, v.FromAS, v.ToAS = valley.Leaker, valley.From, valley.To
	}
	return pv
}

// Route completes the verdict for one prefix of the update: ROV, SPL and policy.
func (j *Judge) Route(n *Neighbor, pv *PathVerdict, prefix netip.Prefix) Verdict {
	var v Verdict
	j.RouteInto(&v, n, pv, prefix, new(OriginMemo))
	return v
}

// OriginMemo holds the ROV and SPL states of one prefix from one origin, by one
// judge. The zero value holds nothing.
type OriginMemo struct {
	origin               rib.ASN
	rov, spl             OriginState
	rovReason, splReason OriginReason
}

// Origin returns the AS that the memo is about, or 0.
func (m *OriginMemo) Origin() rib.ASN { return m.origin }

// RouteInto is [Judge.Route] for a caller that keeps a memo for each prefix. It
// consults the RPKI only if the origin is another than the last time.
func (j *Judge) RouteInto(v *Verdict, n *Neighbor, pv *PathVerdict, prefix netip.Prefix, memo *OriginMemo) {
	*v = pv.verdict
	if !pv.unknownOrigin {
		plain := pv.Origin != 0 && pv.ROVOrigin == pv.Origin && !pv.hasSet
		if !plain || memo.origin != pv.Origin {
			memo.rov, memo.rovReason = Origin(j.snap, prefix, pv.ROVOrigin)
			memo.spl, memo.splReason = listed(j.snap, prefix, pv.Origin, pv.hasSet)
			memo.origin = 0
			if plain {
				memo.origin = pv.Origin
			}
		}
		v.ROV, v.ROVReason, v.SPL, v.SPLReason = memo.rov, memo.rovReason, memo.spl, memo.splReason
	}
	if len(n.rules) > 0 {
		applyPolicy(n.rules, prefix, v)
	}
}

// onlyToCustomer is the ingress procedure of RFC 9234, section 5.
func onlyToCustomer(s sender, attrs *rib.Attrs) OTCState {
	switch {
	case !attrs.Has(rib.HasOTC):
		return OTCAbsent
	case s.role == rib.Customer, s.role == rib.RouteServerClient, s.role == rib.LateralPeer && attrs.OTC != s.as:
		return OTCLeak
	default:
		return OTCValid
	}
}
