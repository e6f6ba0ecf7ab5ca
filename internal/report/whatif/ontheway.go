package whatif

import (
	"cmp"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// onTheWay gives the shift of [OnTheWay], whose states are equal if there is none.
func (t *Trial) onTheWay(path rib.Path) Outcome {
	if len(t.Changes.Customers) == 0 || path.HasSet() { // A path with a set is invalid whatever is published.
		return Outcome{}
	}
	t.text = path.AppendTo(t.text[:0])
	way, known := t.ways[string(t.text)]
	if known {
		return way
	}
	t.hops = path.AppendHops(t.hops[:0])
	way = t.follow(t.hops)
	t.ways[string(t.text)] = way
	return way
}

// follow lets each AS on a path verify it.
//
// A link that is not known is not safe. Say that a new ASPA of AS64496 lacks AS64501 in 64502 64501 64496.
// Unless AS64501 is known to be a peer or a customer of AS64496, it may be a forgotten provider. Then
// the route may be rejected, unless AS64502 is known to be a customer of AS64501. If AS64501 is known
// to be a provider, it may be in any case: its providers and peers get the route too, seen here or not.
func (t *Trial) follow(hops []rib.ASN) Outcome {
	formerly, is := t.firstRejecter(before, hops, t.rel), t.firstRejecter(after, hops, t.rel)
	switch {
	case formerly != 0 && is == 0:
		return Outcome{Shift: Shift{OnTheWay, Rejected, Accepted}, By: formerly}
	case formerly != 0:
		return Outcome{}
	case is != 0:
		return Outcome{Shift: Shift{OnTheWay, Accepted, Rejected}, By: is}
	}
	for i := 1; i < len(hops); i++ {
		if !t.lacks(after, hops[i], hops[i-1]) || t.lacks(before, hops[i], hops[i-1]) {
			continue
		}
		role := t.rel(hops[i], hops[i-1])
		if role != rib.UnknownRole && role != rib.Provider {
			continue
		}
		atWorst := func(a, b rib.ASN) rib.Role { return cmp.Or(t.rel(a, b), rib.Customer) }
		if by := t.firstRejecter(after, hops, atWorst); by != 0 || role == rib.Provider {
			return Outcome{Shift: Shift{OnTheWay, Accepted, MaybeRejected}, By: by, Unlisted: hops[i-1]}
		}
	}
	return Outcome{}
}

// lacks reports whether customer has an ASPA that does not list provider.
func (t *Trial) lacks(when int, customer, provider rib.ASN) bool {
	return t.judges[when].Authorized(customer, provider, false) == verify.Unauthorized
}

// firstRejecter returns the AS nearest the origin that would reject a route, or 0. rel says what b is to a.
func (t *Trial) firstRejecter(when int, hops []rib.ASN, rel func(a, b rib.ASN) rib.Role) rib.ASN {
	suspicious := false
	for i := 1; i < len(hops) && !suspicious; i++ {
		suspicious = t.lacks(when, hops[i], hops[i-1])
	}
	if !suspicious {
		return 0 // Every procedure accepts a path that may lead upwards all the way.
	}
	for i := len(hops) - 2; i >= 0; i-- {
		if t.networks[when].Rejects(hops[i+1:], rel(hops[i], hops[i+1])) {
			return hops[i]
		}
	}
	return 0
}
