package triage

import (
	"slices"
	"strings"
	"time"
)

// Entry is a record in words.
type Entry struct {
	ID   string    `json:"id"`
	Time time.Time `json:"time"`
	By   string    `json:"by"`
	// Action is a verb for an incident, maintenance or forget.
	Action   string `json:"action"`
	Incident string `json:"incident"`
	// Rule is its lesson or window, or the one that it takes back.
	Rule  string     `json:"rule"`
	From  *time.Time `json:"from"`
	Until *time.Time `json:"until"`
	Note  string     `json:"note"`
}

func (l *Log) entry(r *Record) Entry {
	e := Entry{ID: r.ID, Time: r.Time, By: r.By, Action: string(r.Verb), Incident: r.Incident, Rule: r.rule(), Note: r.Note}
	if r.Window != nil {
		e.From, e.Until = &r.Window.From, &r.Window.Until
	} else if !r.Until.IsZero() {
		e.Until = &r.Until
	}
	for _, id := range r.Undoes {
		if undone := l.record(id); undone != nil {
			e.Rule = "takes back: " + undone.rule()
		}
	}
	return e
}

func (r *Record) rule() string {
	switch {
	case r.Lesson != nil:
		return r.Lesson.describe(r.Event)
	case r.Window != nil:
		return r.Window.describe()
	}
	return ""
}

func (l *Log) record(id string) *Record {
	if i := slices.IndexFunc(l.Records, func(r *Record) bool { return r.ID == id }); i >= 0 {
		return l.Records[i]
	}
	return nil
}

// Entries returns the records that pass a test, the oldest first.
func (l *Log) Entries(keep func(*Record) bool) []Entry {
	entries := []Entry{}
	for _, r := range l.Records {
		if keep(r) {
			entries = append(entries, l.entry(r))
		}
	}
	return entries
}

// Rules returns the lessons and maintenance windows that have not been taken back.
// A window that is over is among them, since it still silences the incidents of its time.
func (l *Log) Rules() []Entry {
	return l.Entries(func(r *Record) bool { return r.rule() != "" && !l.undone[r.ID] })
}

// Maintenance returns the record that adds a window.
func Maintenance(w Window, by, note string, now time.Time) (*Record, error) {
	by, note, err := checkText(by, note)
	if err != nil {
		return nil, err
	}
	w.From, w.Until, w.Prefix = w.From.UTC().Truncate(time.Second), w.Until.UTC().Truncate(time.Second), w.Prefix.Masked()
	r := newRecord(maintenance, by, note, now)
	r.Window = &w
	return r, w.check()
}

// Forget returns the record that takes back one of [Log.Rules]. A dismissed incident stays dismissed.
func (l *Log) Forget(id, by, note string, now time.Time) (*Record, error) {
	by, note, err := checkText(by, note)
	if err != nil {
		return nil, err
	}
	rule := l.record(strings.ToLower(strings.TrimSpace(id)))
	switch {
	case rule == nil || rule.rule() == "":
		return nil, mistakef("id", "%.40q is not the ID of a lesson or a maintenance window; 'leakscope incident rules' lists them", id)
	case l.undone[rule.ID]:
		return nil, mistakef("id", "the rule %s has already been taken back", rule.ID)
	}
	r := newRecord(forget, by, note, now)
	r.Incident, r.Undoes = rule.Incident, []string{rule.ID}
	return r, nil
}

// InForce returns a line for each state, lesson and window that holds at a time, in sorted
// order. The lines leave out who, when and notes, so equal decisions give equal lines.
func (l *Log) InForce(now time.Time) (lines []string) {
	latest := map[string]*Record{}
	for _, r := range l.Records {
		if _, sets := r.Verb.state(); sets {
			latest[r.Incident] = r
		}
	}
	for id, r := range latest {
		if r.Verb != Reopen && (r.Verb != Mute || now.Before(r.Until)) {
			lines = append(lines, id+" is "+r.Verb.Past())
		}
	}
	for _, rule := range l.Rules() {
		lines = append(lines, rule.Rule)
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}
