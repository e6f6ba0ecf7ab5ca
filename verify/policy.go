package verify

import (
	"cmp"
	"net/netip"

	"github.com/gaissmai/bart"
)

// rule is a [Rule] with its prefixes indexed.
type rule struct {
	Rule
	index *bart.Lite
}

func compile(policy []Rule) []rule {
	rules := make([]rule, len(policy))
	for i, r := range policy {
		rules[i] = rule{Rule: r, index: new(bart.Lite)}
		for _, p := range r.Prefixes {
			rules[i].index.Insert(p)
		}
	}
	return rules
}

func (r *rule) covers(p netip.Prefix) bool {
	switch {
	case len(r.Prefixes) == 0:
		return true
	case r.Exact:
		return r.index.Get(p)
	default:
		return r.index.LookupPrefix(p)
	}
}

func applyPolicy(rules []*rule, prefix netip.Prefix, v *Verdict) {
	var rov, aspa, spl Override
	for _, r := range rules {
		if r.covers(prefix) {
			rov, aspa, spl = cmp.Or(rov, r.ROV), cmp.Or(aspa, r.ASPA), cmp.Or(spl, r.SPL)
		}
	}
	if rov >= Off {
		v.ROV, v.ROVReason = rov.originState(), ByPolicy
	}
	if spl >= Off {
		v.SPL, v.SPLReason = spl.originState(), ByPolicy
	}
	if aspa >= Off {
		v.ASPA, v.ASPAReason = aspa.pathState(), PathByPolicy
		v.Up, v.Down = Hop{}, Hop{}
	}
}

func (o Override) originState() OriginState {
	switch o {
	case SetValid:
		return Valid
	case SetInvalid:
		return Invalid
	case SetNotFound:
		return NotFound
	default:
		return Unchecked
	}
}

func (o Override) pathState() PathState {
	switch o {
	case SetValid:
		return PathValid
	case SetInvalid:
		return PathInvalid
	case SetUnknown:
		return PathUnknown
	default:
		return PathUnchecked
	}
}
