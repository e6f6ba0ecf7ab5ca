package verify

import (
	"slices"

	"github.com/leakscope/leakscope/internal/text/enum"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// Authorization is what a customer's ASPAs say of one would-be provider.
type Authorization uint8

// The results of the provider authorization function.
const (
	Unattested   Authorization = iota // "No Attestation"
	Authorized                        // "Provider+"
	Unauthorized                      // "Not Provider+"
)

var authorizationNames = [...]string{"no_attestation", "provider", "not_provider"}

// String returns no_attestation, provider or not_provider.
func (a Authorization) String() string { return enum.Name(authorizationNames[:], a) }

// MarshalText implements [encoding.TextMarshaler].
func (a Authorization) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (a *Authorization) UnmarshalText(text []byte) error {
	return enum.Parse(a, "an authorization", authorizationNames[:], "-_", text)
}

// Authorized checks one hop, by the configured procedure.
func (j *Judge) Authorized(customer, provider rib.ASN, ipv6 bool) Authorization {
	return j.attestations(ipv6).authorized(customer, provider)
}

// attestations are the ASPAs that apply to one route.
type attestations struct {
	snap *rpki.Snapshot
	// family is BothFamilies in the current procedure, which has one set of
	// providers for each customer.
	family rpki.Family
}

func (j *Judge) attestations(ipv6 bool) attestations {
	switch {
	case j.cfg.ASPAProcedure == Current:
		return attestations{j.snap, rpki.BothFamilies}
	case ipv6:
		return attestations{j.snap, rpki.IPv6}
	default:
		return attestations{j.snap, rpki.IPv4}
	}
}

func (a attestations) authorized(customer, provider rib.ASN) Authorization {
	providers, attested := a.snap.Providers(customer, a.family)
	// The older drafts take an empty set as no attestation (section 4, step 2).
	if !attested || len(providers) == 0 && a.family != rpki.BothFamilies {
		return Unattested
	}
	if _, found := slices.BinarySearch(providers, provider); found && provider != 0 {
		return Authorized
	}
	return Unauthorized
}

// aspaResult is the part of a [Verdict] that ASPA verification fills.
type aspaResult struct {
	state    PathState
	reason   PathReason
	up, down Hop
}

// verifyPath runs the configured procedure on a received path.
func (j *Judge) verifyPath(s sender, p *received, ipv6 bool) aspaResult {
	switch {
	case !j.snap.HasASPAs():
		return aspaResult{}
	case p.empty() && s.mayOriginate:
		return aspaResult{reason: LocalRoute}
	case j.cfg.ASPAProcedure == Draft07:
		return j.attestations(ipv6).draft07(s, p)
	case j.cfg.ASPAProcedure == Draft11:
		return j.attestations(ipv6).draft11(s, p)
	default:
		return j.attestations(ipv6).current(s, p)
	}
}

func (a attestations) current(s sender, p *received) aspaResult {
	switch {
	case p.empty():
		return aspaResult{state: PathInvalid, reason: EmptyPath}
	case s.checkFirst && !p.leadingSet() && p.hops[0] != s.as:
		return aspaResult{state: PathInvalid, reason: WrongNeighbor}
	case p.hasSet():
		return aspaResult{state: PathInvalid, reason: ASSet}
	}
	return a.ramps(p.hops, s.role == rib.Provider)
}

// draft11 leaves an empty path and a wrong first AS to BGP itself (section 5).
// That draft compares four indices into the path. They equal the least and the
// greatest lengths of the two ramps, so the current procedure's code serves.
func (a attestations) draft11(s sender, p *received) aspaResult {
	if p.hasSet() {
		return aspaResult{state: PathInvalid, reason: ASSet}
	}
	hops := p.hops
	if s.role == rib.RouteServer && p.startsWith(s.as) {
		hops = hops[1:] // Section 5.1.1: a route server that is not transparent.
	}
	return a.ramps(hops, s.role == rib.Provider)
}

// ramps checks that the up-ramp from the origin and the down-ramp to the
// neighbour can together span the path. Only a provider's route has a down-ramp.
//
// A ramp is a chain from customer to provider that no ASPA contradicts. Take the
// path 64502 64501 64500 64496 from a provider. If AS64496 lists AS64500 as a
// provider and AS64502 lists AS64501, each ramp covers two ASes, and the path is
// valid whatever AS64500 and AS64501 are to each other.
func (a attestations) ramps(hops []rib.ASN, downstream bool) aspaResult {
	n := len(hops)
	minUp, maxUp, up := a.ramp(hops, n-1, -1)
	var minDown, maxDown int
	var down Hop
	if downstream {
		minDown, maxDown, down = a.ramp(hops, 0, +1)
	}
	switch {
	case maxUp+maxDown < n:
		return aspaResult{PathInvalid, NotProvider, up, down}
	case minUp+minDown < n:
		return aspaResult{state: PathUnknown, reason: NoAttestation}
	default:
		return aspaResult{state: PathValid}
	}
}

// ramp climbs from hops[start]. It returns how many ASes the ramp has at least
// (up to the first without an ASPA) and at most (up to the first whose ASPA does
// not list the next), and the hop that ends it.
func (a attestations) ramp(hops []rib.ASN, start, step int) (least, most int, end Hop) {
	least = len(hops)
	for length, i := 1, start; length < len(hops); length, i = length+1, i+step {
		switch a.authorized(hops[i], hops[i+step]) {
		case Unauthorized:
			return min(least, length), length, Hop{hops[i], hops[i+step]}
		case Unattested:
			least = min(least, length)
		}
	}
	return least, len(hops), Hop{}
}

// draft07 is sections 5.1 to 5.3 of that draft: one walk from the origin, which
// checks no pair across an AS_SET.
func (a attestations) draft07(s sender, p *received) aspaResult {
	switch {
	case p.empty():
		return aspaResult{state: PathInvalid, reason: EmptyPath}
	case s.checkFirst && !p.leadingSet() && p.hops[0] != s.as:
		return aspaResult{state: PathInvalid, reason: WrongNeighbor}
	}
	mayDescend := s.role == rib.Provider || s.role == rib.RouteServer && p.startsWith(s.as)
	result := aspaResult{state: PathValid}
	var apex Hop
	for i := len(p.hops) - 1; i > 0; i-- {
		if p.setBefore(i) {
			continue
		}
		descending := apex != Hop{}
		hop := Hop{p.hops[i], p.hops[i-1]}
		if descending {
			hop = Hop{p.hops[i-1], p.hops[i]}
		}
		switch auth := a.authorized(hop.Customer, hop.NotProvider); {
		case auth == Unattested:
			result = aspaResult{state: PathUnknown, reason: NoAttestation}
		case auth == Authorized:
		case descending:
			return aspaResult{PathInvalid, NotProvider, apex, hop}
		case !mayDescend:
			return aspaResult{state: PathInvalid, reason: NotProvider, up: hop}
		default:
			apex = hop
		}
	}
	if p.hasSet() {
		return aspaResult{state: PathUnverifiable, reason: ASSet}
	}
	return result
}
