package detect

import "github.com/leakscope/leakscope/internal/text/enum"

// State says what an operator has decided about an incident.
type State uint8

// The states.
const (
	// StateNew is that of an incident that nobody has dealt with, or that has grown worse since.
	StateNew State = iota
	// StateAcknowledged says that someone has seen it, and that it is real.
	StateAcknowledged
	// StateDismissed says that it is a false alarm.
	StateDismissed
	// StateMuted says that it is silenced until a time.
	StateMuted
)

var stateNames = [...]string{"new", "acknowledged", "dismissed", "muted"}

// String returns new, acknowledged, dismissed or muted.
func (s State) String() string { return enum.Name(stateNames[:], s) }

// MarshalText implements [encoding.TextMarshaler].
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *State) UnmarshalText(text []byte) error {
	return enum.Parse(s, "a state", stateNames[:], "", text)
}
