package triage

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
)

// format is the version of a record's details. A new field that an older
// leakscope may safely skip needs no new version.
const format = 1

// Verb says what a record does.
type Verb string

// The verbs for an incident.
const (
	Ack     Verb = "ack"
	Dismiss Verb = "dismiss"
	Mute    Verb = "mute"
	Reopen  Verb = "reopen"
	Note    Verb = "note"
)

// The verbs that add a maintenance window, and take back a window or a lesson.
const (
	maintenance Verb = "maintenance"
	forget      Verb = "forget"
)

// state returns the state that a verb sets, if it sets one.
func (v Verb) state() (s detect.State, sets bool) {
	switch v {
	case Ack:
		return detect.StateAcknowledged, true
	case Dismiss:
		return detect.StateDismissed, true
	case Mute:
		return detect.StateMuted, true
	}
	return detect.StateNew, v == Reopen
}

// Past returns the verb as in "acknowledged by alice".
func (v Verb) Past() string {
	switch v {
	case Reopen:
		return "reopened"
	case Note:
		return "noted"
	}
	if state, sets := v.state(); sets {
		return state.String()
	}
	return string(v)
}

// Record is one decision.
type Record struct {
	ID   string
	Time time.Time
	Verb Verb
	// Incident is the ID that the incident had, or empty.
	Incident string
	By, Note string
	details
}

// details is stored as JSON, so its keys never change.
type details struct {
	Until  time.Time `json:"until,omitzero"`
	Event  *Event    `json:"event,omitempty"`
	Lesson *Lesson   `json:"lesson,omitempty"`
	Window *Window   `json:"window,omitempty"`
	// Undoes names the records whose lessons or windows this one takes back.
	Undoes []string `json:"undoes,omitempty"`
	// Folded has the IDs of the incidents that were folded under this one.
	Folded []string `json:"folded,omitempty"`
}

// newRecord gives the record an ID of 10 digits, which cannot pass for an incident's.
func newRecord(verb Verb, by, note string, now time.Time) *Record {
	var id [5]byte
	_, _ = rand.Read(id[:]) // It never fails.
	return &Record{ID: hex.EncodeToString(id[:]), Time: now.UTC().Truncate(time.Second), Verb: verb, By: by, Note: note}
}

func (r *Record) row(dataset string, sequence uint64) (store.TriageRow, error) {
	details, err := json.Marshal(r.details)
	return store.TriageRow{
		Dataset: dataset, ID: r.ID, Sequence: sequence, Time: r.Time, Action: string(r.Verb),
		Incident: r.Incident, Author: r.By, Note: r.Note, Format: format, Details: string(details),
	}, err
}

func readRecord(row *store.TriageRow) (*Record, error) {
	if row.Format > format {
		return nil, fmt.Errorf("triage record %.40q has format %d, but this leakscope reads up to %d; use a newer leakscope", row.ID, row.Format, format)
	}
	r := &Record{ID: row.ID, Time: row.Time.UTC(), Verb: Verb(row.Action), Incident: row.Incident, By: row.Author, Note: row.Note}
	if err := json.Unmarshal([]byte(row.Details), &r.details); err != nil {
		return nil, fmt.Errorf("triage record %.40q is damaged: %w; delete it from the table triage_log", row.ID, err)
	}
	if r.Event == nil {
		r.Lesson = nil
	} else {
		r.Event.sort()
	}
	return r, nil
}
