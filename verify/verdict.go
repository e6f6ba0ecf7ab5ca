package verify

import (
	"strconv"

	"github.com/leakscope/leakscope/rib"
)

// Hop is two adjacent ASes of a path, of which the first has an ASPA that does
// not list the second. The zero value is no hop.
type Hop struct {
	Customer, NotProvider rib.ASN
}

// Verdict is all that the checks say about one route. It is comparable and
// holds no pointers. The zero value has everything unchecked.
type Verdict struct {
	ROV        OriginState
	ROVReason  OriginReason
	ASPA       PathState
	ASPAReason PathReason
	SPL        OriginState
	SPLReason  OriginReason
	OTC        OTCState
	// RouterROV is the state that a router recorded in the community of RFC 8097.
	RouterROV OriginState

	// Up and Down are the hops at fault when ASPAReason is [NotProvider].
	// Up.NotProvider learned the route from Up.Customer, which is not its
	// customer. Down.NotProvider then passed it to Down.Customer, which is not
	// its customer either; so one of the two, or an AS between them, leaked it.
	// Down is zero if the route came from a customer, peer or route server.
	Up, Down Hop

	// Valley is true if, by AS relationships, LeakerAS learned the route from
	// FromAS and passed it to ToAS, and neither is its customer. ToAS is 0 if
	// it is the receiver and the receiver's AS is not known.
	Valley                 bool
	LeakerAS, FromAS, ToAS rib.ASN
}

// Eligible reports whether a router that enforces the RPKI would use the route.
func (v Verdict) Eligible() bool {
	return v.ROV != Invalid && v.SPL != Invalid && v.ASPA != PathInvalid && v.ASPA != PathUnverifiable
}

// AppendASPAReason appends the text of the aspa_reason column: the hops at
// fault, as in "AS64501 is not a provider of AS64496", or else the reason's name.
func (v Verdict) AppendASPAReason(b []byte) []byte {
	if v.ASPAReason != NotProvider {
		return append(b, v.ASPAReason.String()...)
	}
	b = v.Up.appendTo(b)
	if v.Down != (Hop{}) {
		b = v.Down.appendTo(append(b, "; "...))
	}
	return b
}

func (h Hop) appendTo(b []byte) []byte {
	b = strconv.AppendUint(append(b, "AS"...), uint64(h.NotProvider), 10)
	return strconv.AppendUint(append(b, " is not a provider of AS"...), uint64(h.Customer), 10)
}

// Pack returns a fingerprint of the ROV, ASPA and SPL states and reasons, so
// that a table can tell whether new RPKI data changed a verdict. The low 16
// bits are exact and the rest is a hash of the hops at fault.
func (v Verdict) Pack() uint32 {
	const golden = 0x9e3779b1
	hops := (((v.Up.Customer*golden+v.Up.NotProvider)*golden+v.Down.Customer)*golden + v.Down.NotProvider) * golden
	return hops&^0xffff |
		uint32(v.ROV) | uint32(v.ROVReason)<<2 |
		uint32(v.SPL)<<5 | uint32(v.SPLReason)<<7 |
		uint32(v.ASPA)<<10 | uint32(v.ASPAReason)<<13
}
