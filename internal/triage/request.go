package triage

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/when"
	"github.com/leakscope/leakscope/rib"
)

// The limits of a note and of a name, in characters.
const (
	MaxNote = 4000
	MaxName = 100
)

// Mistake is the error for a request that cannot be carried out as it stands.
type Mistake struct {
	// Field is action, by, note, until, teach, customer, prefix or id.
	Field string
	Text  string
}

func (m *Mistake) Error() string { return m.Text }

func mistakef(field, format string, args ...any) error {
	return &Mistake{field, fmt.Sprintf(format, args...)}
}

// Request asks for one action on some incidents.
type Request struct {
	Verb Verb
	// IDs may be aliases, and in either case.
	IDs      []string
	By, Note string
	// Until is the end of a mute.
	Until time.Time
	// Teach is for a dismissal. Customer may be left out if only one neighbour fits.
	Teach    Teach
	Customer rib.ASN
	// Folded extends the action to the incidents that are folded under these. They teach nothing.
	Folded bool
	// SeenPrefixes, unless zero, is how many prefixes the user was shown. A state is refused if there are more by now.
	SeenPrefixes int
}

// ParseVerb reads ack, dismiss, mute, reopen or note, and what people write for them.
func ParseVerb(text string) (Verb, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "ack", "acknowledge", "acknowledged":
		return Ack, nil
	case "dismiss", "dismissed":
		return Dismiss, nil
	case "mute", "muted":
		return Mute, nil
	case "reopen", "unmute", "new":
		return Reopen, nil
	case "note", "comment":
		return Note, nil
	}
	return "", mistakef("action", "%.40q is not an action; use ack, dismiss, mute, reopen or note", text)
}

// ParseTime reads a date, a date and time, a time of day, "tomorrow", or a duration after now such as 2h.
// A time of day is the next such moment. All are UTC unless they name an offset.
func ParseTime(text string, now time.Time) (time.Time, error) {
	now = now.UTC()
	s := strings.ToLower(strings.TrimSpace(text))
	midnight := now.Truncate(24 * time.Hour)
	if s == "tomorrow" {
		return midnight.AddDate(0, 0, 1), nil
	}
	if d, err := when.ParseDuration(strings.TrimPrefix(strings.TrimPrefix(s, "in "), "+")); err == nil {
		return now.Add(d), nil
	}
	if clock, err := time.Parse("15:04", strings.TrimSpace(strings.TrimSuffix(s, "utc"))); err == nil {
		t := midnight.Add(time.Duration(clock.Hour())*time.Hour + time.Duration(clock.Minute())*time.Minute)
		if !t.After(now) {
			t = t.AddDate(0, 0, 1)
		}
		return t, nil
	}
	t, err := when.Parse(text, now)
	if err != nil {
		t, err = when.ParseExpiry(text)
	}
	if err != nil || t.Year() > 9999 {
		return time.Time{}, mistakef("until", "%.40q is not a time; write 2h or 7d (from now), 2030-12-31, or 2030-12-31T18:00Z", text)
	}
	return t, nil
}

// Check tidies a request, and returns a [Mistake] for what is wrong with it whatever the incidents.
func (q *Request) Check(now time.Time) (err error) {
	q.Verb, err = ParseVerb(string(q.Verb))
	if err != nil {
		return err
	}
	q.By, q.Note, err = checkText(q.By, q.Note)
	q.Teach = Teach(strings.ToLower(strings.TrimSpace(string(q.Teach))))
	if q.Teach == "link" || q.Teach == "" && q.Customer != 0 {
		q.Teach = TeachCustomer
	}
	switch {
	case err != nil:
		return err
	case len(q.IDs) == 0:
		return mistakef("id", "give the ID of an incident")
	case q.Verb == Note && q.Note == "":
		return mistakef("note", "the note is empty")
	case q.Verb == Mute && q.Until.IsZero():
		return mistakef("until", "a mute needs a time to last until, such as 2h or 2030-12-31; to silence an incident for good, dismiss it")
	case q.Verb == Mute && !q.Until.After(now):
		return mistakef("until", "%s is already past; a mute goes by the wall clock, which says %s", Clock(q.Until), Clock(now))
	case q.Verb != Mute && !q.Until.IsZero():
		return mistakef("until", "only a mute lasts until a time")
	case q.Teach != "" && q.Teach != TeachOrigin && q.Teach != TeachCustomer:
		return mistakef("teach", "%.40q cannot be taught; use origin or customer", q.Teach)
	case q.Teach != "" && q.Verb != Dismiss:
		return mistakef("teach", "only a dismissal can teach")
	case q.Teach == TeachOrigin && q.Customer != 0:
		return mistakef("teach", "a dismissal teaches an origin or a customer, and not both")
	}
	return nil
}

// checkText returns a name on one line, and a note with plain line ends.
func checkText(by, note string) (tidyBy, tidyNote string, err error) {
	by = strings.Join(strings.Fields(strings.ToValidUTF8(by, "\uFFFD")), " ")
	note = strings.TrimSpace(strings.ReplaceAll(strings.ToValidUTF8(note, "\uFFFD"), "\r\n", "\n"))
	switch n := utf8.RuneCountInString(note); {
	case by == "":
		err = mistakef("by", "say who you are")
	case utf8.RuneCountInString(by) > MaxName || strings.ContainsFunc(by, unicode.IsControl):
		err = mistakef("by", "a name has at most %d characters, and no control characters", MaxName)
	case n > MaxNote:
		err = mistakef("note", "the note has %s characters, and the limit is %s", human.Number(n), human.Number(MaxNote))
	}
	return by, note, err
}

// Record returns the record of a checked request for one incident. lead is the ID
// of the incident that was named, if this one is only folded under it.
func (q *Request) Record(in *detect.Incident, lead string, now time.Time) (r *Record, err error) {
	r = newRecord(q.Verb, q.By, q.Note, now)
	r.Incident, r.Event = in.ID, eventOf(in)
	r.Until = q.Until.UTC().Add(time.Second - 1).Truncate(time.Second)
	if q.Verb == Note || q.Verb == Reopen {
		// These cannot be outgrown, so they need only enough to find the incident again.
		r.Event.Prefixes, r.Event.Victims, r.Event.Partial = slices.Clone(in.Prefixes), nil, true
	} else if lead == "" && q.SeenPrefixes > 0 && in.PrefixCount > q.SeenPrefixes {
		return nil, mistakef("id", "%s has grown from %s to %s prefixes since you saw it; look again", in.ID, human.Number(q.SeenPrefixes), human.Number(in.PrefixCount))
	}
	if q.Teach != "" && lead == "" {
		r.Lesson, err = chooseLesson(in, Lesson{q.Teach, q.Customer})
	}
	if in.Triage != nil && q.Verb.takesLessonsBack() {
		for _, a := range in.Triage.History {
			if a.Lesson != "" {
				r.Undoes = append(r.Undoes, a.ID)
			}
		}
	}
	return r, err
}

// WasFolded reports whether an incident was folded under lead when someone dealt with that.
// A silenced incident leads no others, so their LeadID no longer says so.
func (l *Log) WasFolded(in, lead *detect.Incident) bool {
	return slices.ContainsFunc(l.bySubject[subjectOf(lead)], func(r *Record) bool {
		return lead.HasID(r.Incident) && slices.ContainsFunc(r.Folded, in.HasID)
	})
}
