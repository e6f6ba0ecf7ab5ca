package detect

import (
	"time"

	"github.com/leakscope/leakscope/internal/text/enum"
)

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

// Triage is what operators have done about an incident.
type Triage struct {
	// Action is the one that last set a state. It is zero if there are only notes.
	Action
	// NewBecause says why that state no longer holds, as in "it has 3 more prefixes".
	NewBecause string `json:"new_because,omitempty"`
	// History has every action, the oldest first.
	History []Action `json:"history"`
}

// Action is one thing that an operator has done.
type Action struct {
	// ID names the action, and not the incident.
	ID string `json:"action_id,omitempty"`
	// Verb is ack, dismiss, mute, reopen or note.
	Verb string `json:"action,omitempty"`
	By   string `json:"by,omitempty"`
	// Time and Until, which is the end of a mute, go by the wall clock and not by the data's.
	Time  time.Time `json:"time,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Note  string    `json:"note,omitempty"`
	// Lesson says what a dismissal teaches, unless that has been taken back.
	Lesson string `json:"lesson,omitempty"`
}

func (m *Merger) decide(drafts []*draft) {
	if m.background.Decide == nil {
		return
	}
	incidents := make([]*Incident, len(drafts))
	for i, d := range drafts {
		incidents[i] = &d.Incident
	}
	m.background.Decide(incidents)
}
