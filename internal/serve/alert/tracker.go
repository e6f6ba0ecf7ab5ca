package alert

import (
	"encoding/json"
	"maps"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

const (
	stateVersion = 1
	// memory is how long something that is no longer shown stays on record.
	memory = 7 * 24 * time.Hour
)

// Situation is how things stand.
type Situation struct {
	// Incidents holds those that are open or could still resume, worst first.
	Incidents []*incidents.Heading
	// Reopen is how long after its end an incident can resume.
	Reopen time.Duration

	// Loading is true while tables are arriving, so the baseline is not whole.
	Loading bool
	// Tables describes the initial tables that have arrived.
	Tables     []Table
	Conditions []Condition
}

// state is what has been said, and what is about to be.
type state struct {
	Incidents  map[string]*told     `json:"incidents"`
	Conditions map[string]time.Time `json:"conditions"` // raised, and when last shown
	Tables     map[string]time.Time `json:"tables"`     // reported, and when last shown
	Limit      limiter              `json:"limit"`
	Digest     digest               `json:"digest"`
	// Unposted is saved together with the records that it stems from, so a
	// crash can neither lose an alert nor have it raised again.
	Unposted []*notify.Message `json:"unposted,omitempty"`
}

// Tracker turns situations into alerts. It is for one goroutine.
type Tracker struct {
	path  string
	post  func(*notify.Message) error
	state state
	dirty bool
	// waitingSince is when the first baseline that is yet to be told was seen.
	waitingSince time.Time
	forgot       time.Time

	// These hold during one Update.
	cfg Config
	now time.Time
}

// Open returns a tracker that keeps its records in the file at path. After a
// crash, post may be given a message again, with the same ID.
func Open(path string, post func(*notify.Message) error) (*Tracker, error) {
	t := &Tracker{path: path, post: post, state: state{
		Incidents:  map[string]*told{},
		Conditions: map[string]time.Time{},
		Tables:     map[string]time.Time{},
	}}
	return t, statefile.Load(path, stateVersion, &t.state)
}

// Update posts what is new in s. After an error, the next call tries again.
func (t *Tracker) Update(cfg Config, now time.Time, s Situation) error {
	t.cfg, t.now = cfg, now.UTC()
	for _, c := range s.Conditions {
		t.condition(c)
	}
	var baseline []*incidents.Heading
	for _, in := range s.Incidents {
		switch {
		case t.follow(in, &s), !cfg.wants(in):
		case !in.Baseline:
			t.open(in)
		case !in.Over:
			baseline = append(baseline, in)
		}
	}
	t.baseline(baseline, &s)
	t.sendDigest()
	t.forget()
	return t.commit()
}

// touch notes that a record is still of use, without a write for every update.
func (t *Tracker) touch(seen time.Time) time.Time {
	if t.now.Sub(seen).Abs() < time.Hour {
		return seen
	}
	t.dirty = true
	return t.now
}

func (t *Tracker) forget() {
	if t.now.Sub(t.forgot).Abs() < time.Hour {
		return
	}
	t.forgot = t.now
	old := func(_ string, seen time.Time) bool { return t.now.Sub(seen) > memory }
	maps.DeleteFunc(t.state.Incidents, func(id string, r *told) bool { return old(id, r.Seen) })
	maps.DeleteFunc(t.state.Tables, old)
	maps.DeleteFunc(t.state.Conditions, old)
}

// send queues a message whatever the rate limit says.
func (t *Tracker) send(m *notify.Message) {
	t.state.Unposted = append(t.state.Unposted, m)
	t.dirty = true
}

// stamp returns an ID for news that has none of its own.
func (t *Tracker) stamp(what string) string {
	return what + "-" + t.now.Format("20060102T150405.000Z")
}

func (t *Tracker) commit() error {
	if err := t.save(); err != nil {
		return err
	}
	for len(t.state.Unposted) > 0 {
		if err := t.post(t.state.Unposted[0]); err != nil {
			return err
		}
		t.state.Unposted, t.dirty = t.state.Unposted[1:], true
	}
	return t.save()
}

func (t *Tracker) save() error {
	if !t.dirty {
		return nil
	}
	err := statefile.Save(t.path, stateVersion, &t.state)
	t.dirty = err != nil
	return err
}

// encode is for this package's own types, which always have a JSON form.
func encode[T any](data T) json.RawMessage {
	body, _ := json.Marshal(data)
	return body
}
