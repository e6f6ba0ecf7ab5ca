package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// The RPKI counts as evidence only through the functions of this file. They
// leave out data from long before or after the route, and verdicts that a policy set.

func (c *Change) rovInvalid() bool {
	return c.Verdict.ROV == verify.Invalid && !c.Anachronistic && c.Verdict.ROVReason != verify.ByPolicy
}

func (c *Change) rovValid() bool { return c.Verdict.ROV == verify.Valid && !c.Anachronistic }

func (c *Change) splInvalid() bool {
	return c.Verdict.SPL == verify.Invalid && c.Verdict.SPLReason == verify.NotListed && !c.Anachronistic
}

// aspaInvalid is true only if a hop is at fault. An AS set, an empty path or a
// wrong first AS also fails ASPA, but is no leak.
func (c *Change) aspaInvalid() bool {
	return c.Verdict.ASPA == verify.PathInvalid && c.Verdict.ASPAReason == verify.NotProvider && !c.Anachronistic
}

func (c *Change) aspaValid() bool { return c.Verdict.ASPA == verify.PathValid && !c.Anachronistic }

// contextData is a [Context] as of the detector's time.
type contextData struct {
	Context
	clock *clock.Clock
}

// usableRPKI returns the RPKI data, or nil if there is none or it is from another time.
func (cd *contextData) usableRPKI() *rpki.Snapshot {
	if cd.RPKI == nil || cd.RPKI.Anachronistic(cd.clock.Time()) {
		return nil
	}
	return cd.RPKI
}

// aspaProviders returns the providers that an AS's ASPA lists, and whether it has one.
func (cd *contextData) aspaProviders(customer rib.ASN) (providers []rib.ASN, hasASPA bool) {
	if s := cd.usableRPKI(); s != nil {
		return s.Providers(customer, rpki.BothFamilies)
	}
	return nil, false
}

// aspaLists reports whether the customer's ASPA lists the provider.
func (cd *contextData) aspaLists(customer, provider rib.ASN) bool {
	providers, _ := cd.aspaProviders(customer)
	return slices.Contains(providers, provider)
}

// aspaJoins reports whether the ASPA of either AS lists the other.
func (cd *contextData) aspaJoins(a, b rib.ASN) bool { return cd.aspaLists(a, b) || cd.aspaLists(b, a) }

// roleOf returns what a neighbour is to an AS. If the AS has an ASPA, a
// neighbour that is not in it counts as a peer.
func (cd *contextData) roleOf(as, neighbor rib.ASN) rib.Role {
	providers, hasASPA := cd.aspaProviders(as)
	switch {
	case slices.Contains(providers, neighbor):
		return rib.Provider
	case hasASPA:
		return rib.LateralPeer
	default:
		return cd.Graph.Rel(as, neighbor)
	}
}

// roaNamesOrigin reports whether a ROA that covers a route names its origin, whatever its max length.
func (cd *contextData) roaNamesOrigin(r *route) bool {
	if r.rovValid() || r.rovInvalid() && r.Verdict.ROVReason == verify.TooLong {
		return true
	}
	if !r.rovInvalid() || r.hasOneOrigin() {
		return false
	}
	for vrp := range cd.usableRPKI().Covering(r.Prefix) {
		if vrp.AS == r.path.origin {
			return true
		}
	}
	return false
}

// hasOneOrigin reports whether ROV, by any rule, takes the last hop for the origin.
func (r *route) hasOneOrigin() bool {
	origin, _ := r.Attrs.Path.Origin()
	return origin == r.path.origin && (!r.Attrs.Has(rib.HasAggregator) || r.Attrs.AggregatorAS == origin)
}

// roaSummary is what the ROAs that cover a route say.
type roaSummary struct {
	// holder is the AS of the most specific ROA that is not for AS 0, and length
	// is that ROA's prefix length.
	holder rib.ASN
	length int
	// exact is set if a ROA for the very prefix names the origin.
	exact bool
}

// roas looks in the RPKI, which most routes of a known hijack can do without.
func (h *hijackCheck) roas() (summary roaSummary) {
	if !h.rovValid() && !h.rovInvalid() {
		return roaSummary{}
	}
	for vrp := range h.context.usableRPKI().Covering(h.Prefix) {
		if summary.holder == 0 && vrp.AS != 0 {
			summary.holder, summary.length = vrp.AS, vrp.Prefix.Bits()
		}
		summary.exact = summary.exact || h.inROA && vrp.AS == h.path.origin && vrp.Prefix == h.Prefix
	}
	return summary
}

// roaOnlyForCovering reports whether the origin has a ROA for a less specific
// prefix, but none for this one.
func (h *hijackCheck) roaOnlyForCovering() bool { return h.inROA && !h.roas().exact }
