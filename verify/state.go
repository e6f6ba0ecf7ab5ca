package verify

import "github.com/leakscope/leakscope/internal/text/enum"

// The values of the types in this file are stored, so new ones go at the end.

// OriginState is the outcome of checking an origin against ROAs or prefix lists.
type OriginState uint8

// The states of RFC 6811, after the zero value.
const (
	Unchecked OriginState = iota
	Valid
	Invalid
	NotFound
)

var originStateNames = [...]string{"unchecked", "valid", "invalid", "not_found"}

// String returns the name that the verdicts view uses.
func (s OriginState) String() string { return enum.Name(originStateNames[:], s) }

// MarshalText implements [encoding.TextMarshaler].
func (s OriginState) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *OriginState) UnmarshalText(text []byte) error {
	return enum.Parse(s, "an origin state", originStateNames[:], "-_", text)
}

// OriginReason says why an [OriginState] is what it is.
type OriginReason uint8

// The reasons for a ROV or SPL state. One that is valid or not found has none,
// unless policy set it.
const (
	NoReason    OriginReason = iota
	WrongOrigin              // ROV: no covering ROA names the origin, or the route has none
	TooLong                  // ROV: a ROA names the origin, but with a shorter max length
	AS0                      // ROV: all covering ROAs are for AS 0
	ByPolicy                 // the configuration set the state
	NotListed                // SPL: the origin's lists lack the prefix
	OriginInSet              // SPL: the path holds an AS_SET
)

var originReasonNames = [...]string{"", "origin", "length", "as0", "policy", "not_listed", "as_set"}

// String returns the name that the verdicts view uses.
func (r OriginReason) String() string { return enum.Name(originReasonNames[:], r) }

// MarshalText implements [encoding.TextMarshaler].
func (r OriginReason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *OriginReason) UnmarshalText(text []byte) error {
	return enum.Parse(r, "a reason", originReasonNames[:], "-_", text)
}

// PathState is the outcome of ASPA verification.
type PathState uint8

// The outcomes, after the zero value. Only [Draft07] gives PathUnverifiable.
const (
	PathUnchecked PathState = iota
	PathValid
	PathInvalid
	PathUnknown
	PathUnverifiable
)

var pathStateNames = [...]string{"unchecked", "valid", "invalid", "unknown", "unverifiable"}

// String returns the name that the verdicts view uses.
func (s PathState) String() string { return enum.Name(pathStateNames[:], s) }

// MarshalText implements [encoding.TextMarshaler].
func (s PathState) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *PathState) UnmarshalText(text []byte) error {
	return enum.Parse(s, "an ASPA state", pathStateNames[:], "-_", text)
}

// PathReason says why a [PathState] is what it is.
type PathReason uint8

// The reasons for an ASPA state. One that is valid has none, unless policy set it.
const (
	NoPathReason  PathReason = iota
	NotProvider              // invalid: see [Verdict.Up] and [Verdict.Down]
	NoAttestation            // unknown: an AS that matters has no ASPA
	ASSet                    // invalid or unverifiable: the path holds an AS_SET
	EmptyPath                // invalid: an external neighbour sent an empty path
	WrongNeighbor            // invalid: the first AS is not the neighbour's
	LocalRoute               // unchecked: the route never left its own AS
	PathByPolicy             // the configuration set the state
)

var pathReasonNames = [...]string{"", "not_provider", "no_attestation", "as_set", "empty_path", "wrong_neighbor", "local", "policy"}

// String returns a short name. [Verdict.AppendASPAReason] adds the hops at fault.
func (r PathReason) String() string { return enum.Name(pathReasonNames[:], r) }

// OTCState is the outcome of the ingress checks of RFC 9234, section 5.
type OTCState uint8

// The outcomes. Internal routes are OTCUnchecked.
const (
	OTCUnchecked OTCState = iota
	OTCAbsent             // the route has no OTC attribute
	OTCValid              // it has one, and this neighbour may send it
	OTCLeak               // it has one, and this neighbour should not have sent it
)

var otcStateNames = [...]string{"unchecked", "absent", "valid", "leak"}

// String returns the name that the verdicts view uses.
func (s OTCState) String() string { return enum.Name(otcStateNames[:], s) }

// MarshalText implements [encoding.TextMarshaler].
func (s OTCState) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *OTCState) UnmarshalText(text []byte) error {
	return enum.Parse(s, "an OTC state", otcStateNames[:], "-_", text)
}
