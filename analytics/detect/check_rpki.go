package detect

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// The RPKI counts as evidence only through the functions of this file, which
// leave out data from the route's future and states that a policy set.

func (c *Change) rovInvalid() bool {
	return c.Verdict.ROV == verify.Invalid && !c.Anachronistic && c.Verdict.ROVReason != verify.ByPolicy
}

func (c *Change) rovValid() bool { return c.Verdict.ROV == verify.Valid && !c.Anachronistic }

func (c *Change) splInvalid() bool {
	return c.Verdict.SPL == verify.Invalid && c.Verdict.SPLReason == verify.NotListed && !c.Anachronistic
}

// aspaInvalid is true only for a hop at fault: a set, an empty path or a wrong
// first AS makes a route ineligible, but not a leak.
func (c *Change) aspaInvalid() bool {
	return c.Verdict.ASPA == verify.PathInvalid && c.Verdict.ASPAReason == verify.NotProvider && !c.Anachronistic
}

func (c *Change) aspaValid() bool { return c.Verdict.ASPA == verify.PathValid && !c.Anachronistic }

// snapshot returns the RPKI data if it is evidence, else nil.
func (d *Detector) snapshot() *rpki.Snapshot {
	if d.context.RPKI == nil || d.context.RPKI.Anachronistic(timeOf(d.now)) {
		return nil
	}
	return d.context.RPKI
}

// providers returns those that an AS's ASPA lists.
func (d *Detector) providers(customer rib.ASN) (providers []rib.ASN, attested bool) {
	if s := d.snapshot(); s != nil {
		return s.Providers(customer, rpki.BothFamilies)
	}
	return nil, false
}

// attests reports whether the customer's ASPA lists the provider.
func (d *Detector) attests(customer, provider rib.ASN) bool {
	providers, _ := d.providers(customer)
	return slices.Contains(providers, provider)
}

// authority is what the ROAs that cover a route say of its origin.
type authority struct {
	// holder is the AS of the longest ROA that is not for AS 0, and length that
	// ROA's prefix length.
	holder rib.ASN
	length int
	// named is set if a ROA names the origin, whatever the max length, and
	// exact if one is for the very prefix.
	named, exact bool
}

func (d *Detector) authority(r *route) authority {
	a := authority{named: r.rovValid() || r.rovInvalid() && r.Verdict.ROVReason == verify.TooLong}
	s := d.snapshot()
	if s == nil || !r.rovValid() && !r.rovInvalid() {
		return a
	}
	for vrp := range s.Covering(r.Prefix) {
		if a.holder == 0 && vrp.AS != 0 {
			a.holder, a.length = vrp.AS, vrp.Prefix.Bits()
		}
		if vrp.AS == r.path.origin {
			a.named, a.exact = true, a.exact || vrp.Prefix == r.Prefix
		}
	}
	return a
}
