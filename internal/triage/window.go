package triage

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// Window is a time of maintenance, by the data's clock. It silences the incidents that
// begin and end within it, and match all of its other fields that are set.
type Window struct {
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
	// Prefix must contain every prefix of the incident. AS must be its suspect, or its only victim.
	Prefix netip.Prefix `json:"prefix,omitzero"`
	AS     rib.ASN      `json:"as,omitempty"`
	Kind   detect.Kind  `json:"kind,omitempty"`
}

func (w *Window) check() error {
	switch {
	case !w.Prefix.IsValid() && w.AS == 0:
		return mistakef("prefix", "a maintenance window needs a prefix or an AS")
	case w.From.IsZero() || w.Until.IsZero():
		return mistakef("until", "a maintenance window needs a start and an end")
	case !w.From.Before(w.Until):
		return mistakef("until", "the window would end (%s) no later than it starts (%s)", Clock(w.Until), Clock(w.From))
	}
	return nil
}

func (w *Window) describe() string {
	var subject string
	switch {
	case w.AS == 0:
		subject = w.Prefix.String()
	case w.Prefix.IsValid():
		subject = fmt.Sprintf("%s at AS%d", w.Prefix, w.AS)
	default:
		subject = fmt.Sprint("AS", w.AS)
	}
	if w.Kind != 0 {
		subject += fmt.Sprintf(" (%ss only)", w.Kind)
	}
	return fmt.Sprintf("maintenance of %s from %s to %s", subject, Clock(w.From), Clock(w.Until))
}

// ignoreRules returns a record's window as rules of the ignore list.
func (r *Record) ignoreRules() []detect.Ignore {
	w := r.Window
	rule := detect.Ignore{Kind: w.Kind, Prefix: w.Prefix, From: w.From, Until: w.Until, Reason: r.reason(w.describe())}
	if w.AS == 0 {
		return []detect.Ignore{rule}
	}
	asSuspect, asVictim := rule, rule
	asSuspect.Suspect, asVictim.Victim = w.AS, w.AS
	return []detect.Ignore{asSuspect, asVictim}
}

// reason is the reason of an incident that the record's lesson or window silences.
func (r *Record) reason(what string) string {
	return withNote(fmt.Sprintf("%s (rule %s, by %s)", what, r.ID, r.By), r.Note)
}

func withNote(text, note string) string {
	if note == "" {
		return text
	}
	return text + ": " + note
}

// Clock writes a time for people.
func Clock(t time.Time) string { return t.UTC().Format(time.DateTime) + " UTC" }
