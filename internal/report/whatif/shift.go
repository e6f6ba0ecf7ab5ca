package whatif

import (
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// Check names what is asked of a route.
type Check string

// ROV, ASPA and SPL give the verdicts of the router or collector that has the route.
const (
	ROV  Check = "rov"
	ASPA Check = "aspa"
	SPL  Check = "spl"
	// OnTheWay is ASPA verification by each AS on the path. Take 64502 64501 64496, and an ASPA of AS64496
	// that lacks its provider AS64501. A collector does not find that invalid, but AS64502 does if AS64501 is its customer.
	OnTheWay Check = "aspa_on_the_way"
)

// The states of [OnTheWay].
const (
	Accepted = "accepted"
	Rejected = "rejected"
	// MaybeRejected: it depends on a link whose kind is not known, or on networks that the path does not show.
	MaybeRejected = "maybe_rejected"
)

// Shift is a verdict before and after a change. The states have the names of the verdicts view.
type Shift struct {
	Check  Check  `json:"check"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// Invalidates reports whether networks that enforce the RPKI would, or might, drop the route.
func (s Shift) Invalidates() bool {
	switch s.After {
	case verify.Invalid.String(), verify.PathUnverifiable.String(), Rejected, MaybeRejected:
		return true
	}
	return false
}

// Unprotects reports whether the RPKI would no longer speak for or against the route.
func (s Shift) Unprotects() bool {
	return s.After == verify.NotFound.String() || s.After == verify.PathUnknown.String()
}

// Outcome is one thing that a change does to a route.
type Outcome struct {
	Shift
	Origin rib.ASN
	// WrongOrigin says, for [ROV], that the route becomes invalid and no covering ROA names its origin.
	WrongOrigin bool
	// By is, for [OnTheWay], the first AS that rejects the route.
	By rib.ASN
	// Unlisted is, for [MaybeRejected], the provider or possible provider that an ASPA lacks. By may then be 0.
	Unlisted rib.ASN
}
