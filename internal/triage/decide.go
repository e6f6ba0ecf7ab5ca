package triage

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

const muteRanOut = "the mute ran out at "

// decide gives each incident its state.
func (l *Log) decide(incidents []*detect.Incident, now time.Time) {
	candidates := map[subject][]*detect.Incident{}
	for _, in := range incidents {
		if key := subjectOf(in); l.bySubject[key] != nil {
			candidates[key] = append(candidates[key], in)
		}
	}
	for key, ofSubject := range candidates {
		histories := map[*detect.Incident][]*Record{}
		for _, r := range l.bySubject[key] {
			for _, in := range r.Event.find(ofSubject) {
				histories[in] = append(histories[in], r)
			}
		}
		for _, in := range ofSubject {
			keepFormerIDs(in, histories[in], ofSubject)
			l.setState(in, histories[in], now)
		}
	}
}

// find returns the incidents, of the event's kind and suspect, that the event has become.
// That is the one with its ID, or else those that went on at its time with its prefixes.
// The ID alone comes last: once the event's start has moved, another of the same hour may take it.
func (e *Event) find(incidents []*detect.Incident) []*detect.Incident {
	var overlapping, named []*detect.Incident
	for _, in := range incidents {
		if len(e.IDs) > 0 && in.HasID(e.IDs[0]) {
			named = []*detect.Incident{in}
			if e.sharesPrefix(in) {
				return named
			}
		} else if e.overlaps(in) {
			overlapping = append(overlapping, in)
		}
	}
	if overlapping == nil {
		return named
	}
	return overlapping
}

// keepFormerIDs lets the IDs under which an incident was dealt with go on finding it.
func keepFormerIDs(in *detect.Incident, history []*Record, all []*detect.Incident) {
	for _, r := range history {
		for _, id := range r.Event.IDs {
			if !slices.ContainsFunc(all, func(other *detect.Incident) bool { return other.HasID(id) }) {
				in.Aliases = append(in.Aliases, id)
			}
		}
	}
}

func (l *Log) setState(in *detect.Incident, history []*Record, now time.Time) {
	lessons := l.lessons[subjectOf(in)]
	allowing := slices.IndexFunc(lessons, func(r *Record) bool { return r.allowsOrigin(in) })
	var decision *Record
	if len(history) > 0 {
		in.Triage = new(detect.Triage)
	}
	for _, r := range history {
		in.Triage.History = append(in.Triage.History, l.action(r))
		if _, sets := r.Verb.state(); sets {
			decision, in.Triage.Action = r, l.action(r)
		}
	}
	switch {
	case decision == nil:
		l.noteEarlierEvent(in, now)
	case decision.Verb == Reopen:
	case decision.Verb == Mute && !now.Before(decision.Until):
		in.Triage.NewBecause = muteRanOut + Clock(decision.Until)
	case decision.Verb == Dismiss && allowing >= 0:
		in.State = detect.StateDismissed
	default:
		in.Triage.NewBecause = decision.Event.growth(in)
		if in.Triage.NewBecause == "" {
			in.State, _ = decision.Verb.state()
		}
	}
	switch {
	case in.State == detect.StateDismissed:
		in.Ignored, in.IgnoreReason = true, withNote("dismissed by "+decision.By, decision.Note)
	case in.State == detect.StateMuted:
		in.Ignored, in.IgnoreReason = true, withNote(fmt.Sprintf("muted by %s until %s", decision.By, Clock(decision.Until)), decision.Note)
	case allowing >= 0 && !in.Ignored:
		r := lessons[allowing]
		in.Ignored, in.IgnoreReason = true, r.reason(r.Lesson.describe(r.Event))
	}
}

// noteEarlierEvent says why an incident is new although one like it has been silenced.
func (l *Log) noteEarlierEvent(in *detect.Incident, now time.Time) {
	superseded := map[string]bool{}
	for _, r := range slices.Backward(l.bySubject[subjectOf(in)]) {
		if _, sets := r.Verb.state(); !sets || superseded[r.Incident] {
			continue
		}
		superseded[r.Incident] = true
		silenced := r.Verb == Dismiss || r.Verb == Mute && now.Before(r.Until)
		if silenced && in.Start.After(r.Event.Start) && r.Event.sharesPrefix(in) {
			if in.Triage == nil {
				in.Triage = &detect.Triage{History: []detect.Action{}}
			}
			in.Triage.NewBecause = fmt.Sprintf("it is a later event than %s, which %s %s", r.Incident, r.By, r.Verb.Past())
			return
		}
	}
}

func (l *Log) action(r *Record) detect.Action {
	a := detect.Action{ID: r.ID, Verb: string(r.Verb), By: r.By, Time: r.Time, Until: r.Until, Note: r.Note}
	if r.Lesson != nil && !l.undone[r.ID] {
		a.Lesson = r.Lesson.describe(r.Event)
	}
	return a
}

// Outgrown reports whether an incident is new again because it has grown worse since it was
// acknowledged, dismissed or muted.
func Outgrown(in *detect.Incident) bool {
	t := in.Triage
	return t != nil && t.ID != "" && t.NewBecause != "" && !strings.HasPrefix(t.NewBecause, muteRanOut)
}
