package bgp

import (
	"strconv"

	"github.com/leakscope/leakscope/rib"
)

// State is a state of a session, numbered as in RFC 6396, section 4.4.1.
type State uint16

// The states of RFC 4271, section 8.
const (
	Idle State = iota + 1
	Connect
	Active
	OpenSent
	OpenConfirm
	Established
)

// stateNames ends with two states that Quagga and FRR add.
var stateNames = [...]string{"Idle", "Connect", "Active", "OpenSent", "OpenConfirm", "Established", "Clearing", "Deleted"}

// String returns the state's name.
func (s State) String() string {
	if s >= Idle && int(s) <= len(stateNames) {
		return stateNames[s-Idle]
	}
	return "state " + strconv.Itoa(int(s))
}

// Transition is a step of a session's state machine.
type Transition struct{ From, To State }

// Kind returns what the step means for the peer's table. Only leaving
// Established ends a session: a second connection that loses a collision goes
// back to Idle while the first lives on.
func (t Transition) Kind() rib.Kind {
	switch {
	case t.From != Established && t.To == Established:
		return rib.PeerUp
	case t.From == Established && t.To != Established:
		return rib.PeerDown
	default:
		return rib.StateChange
	}
}

// String returns text such as "Established to Idle".
func (t Transition) String() string { return t.From.String() + " to " + t.To.String() }

// TransitionFor returns the usual step behind a peer event, for sources that
// do not report states.
func TransitionFor(kind rib.Kind) Transition {
	switch kind {
	case rib.PeerUp:
		return Transition{OpenConfirm, Established}
	case rib.PeerDown:
		return Transition{Established, Idle}
	default:
		return Transition{Idle, Connect}
	}
}
