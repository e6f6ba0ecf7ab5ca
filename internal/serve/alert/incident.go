package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

// told is what has been said of one incident.
type told struct {
	Severity detect.Severity `json:"severity"`
	Ended    bool            `json:"ended,omitempty"`
	Resumed  bool            `json:"resumed,omitempty"`
	// Listed marks an incident that has had no alert of its own, only a line
	// in a digest. Its end gets no more than that.
	Listed bool `json:"listed,omitempty"`
	// Over is when its end was first seen here. The data's own clock may be
	// years behind.
	Over time.Time `json:"over,omitzero"`
	Seen time.Time `json:"seen"`
}

func (t *Tracker) open(in *incidents.Heading) {
	r := &told{Severity: in.Severity, Seen: t.now}
	t.state.Incidents[in.ID] = r
	r.Listed = !t.tell(in, "opened", "", true)
}

// follow tells what has changed in an incident, and reports whether it was known.
func (t *Tracker) follow(in *incidents.Heading, s *Situation) bool {
	r := t.record(in)
	if r == nil {
		return false
	}
	r.Seen = t.touch(r.Seen)
	if in.Ignored {
		return true
	}
	if r.Ended && !in.Over {
		r.Ended, r.Resumed = false, true
		t.tell(in, "resumed", "", !r.Listed)
	}
	if in.Severity > r.Severity && !r.Ended && !(in.Baseline && s.Loading) {
		r.Severity = in.Severity
		if t.tell(in, "escalated", in.Severity.String(), true) {
			r.Listed = false
		}
	}
	t.followEnd(r, in, s.Reopen)
	return true
}

func (t *Tracker) followEnd(r *told, in *incidents.Heading, reopen time.Duration) {
	if in.Over == r.Over.IsZero() {
		r.Over, t.dirty = (time.Time{}), true
		if in.Over {
			r.Over = t.now
		}
	}
	// One that came back has shown that it flaps, so its next end must be final.
	wait, which := t.cfg.EndAfter, ""
	if r.Resumed {
		wait, which = max(wait, reopen), "finally"
	}
	if !r.Ended && in.Over && t.now.Sub(r.Over).Abs() >= wait {
		r.Ended = true
		t.tell(in, "ended", which, !r.Listed)
	}
}

// record returns what was said of an incident under any of its IDs, or nil.
func (t *Tracker) record(in *incidents.Heading) *told {
	r := t.state.Incidents[in.ID]
	for _, id := range in.Aliases {
		part := t.state.Incidents[id]
		if part == nil || id == in.ID {
			continue
		}
		if r == nil {
			r = part
		}
		r.Severity, r.Ended, r.Listed = max(r.Severity, part.Severity), r.Ended && part.Ended, r.Listed && part.Listed
		delete(t.state.Incidents, id)
		t.state.Incidents[in.ID], t.dirty = r, true
	}
	return r
}

// tell sends news of an incident if it merits a message and the rate limit
// allows, and else holds it for a digest. The variant keeps its ID apart.
func (t *Tracker) tell(h *incidents.Heading, step, variant string, merits bool) (sent bool) {
	// Lesser news must not crowd out what is grave.
	if merits && t.allow(h.Severity == detect.High && !h.Over) {
		t.send(t.incidentMessage(h.Whole(), step, variant))
		return true
	}
	t.hold(func() entry {
		return entry{Event: "incident." + step, Subject: subject(h.Whole(), step), Incident: h.ID}
	})
	return false
}

func (t *Tracker) incidentMessage(in *detect.Incident, step, variant string) *notify.Message {
	var text strings.Builder
	text.WriteString(report.Story(*in) + "\n\n")
	for _, e := range in.Evidence {
		fmt.Fprintf(&text, "%+3d  %s\n", e.Weight, e.Text)
	}
	fmt.Fprintf(&text, "\nIncident %s, score %d, seen by %s.\n", in.ID, in.Score, strings.Join(in.Sources, ", "))
	return &notify.Message{
		ID:      strings.TrimSuffix(in.ID+"-"+step+"-"+variant, "-"),
		Event:   "incident." + step,
		Time:    t.now,
		Subject: subject(in, step),
		Text:    text.String(),
		Data:    encode(in),
	}
}

func subject(in *detect.Incident, step string) string {
	if step == "opened" {
		return headline(in)
	}
	return step + ": " + headline(in)
}

// headline is text such as "hijack of 192.0.2.0/24 and 2 more by AS64511 (high)".
func headline(in *detect.Incident) string {
	what := fmt.Sprint(in.PrefixCount, " prefixes")
	if len(in.Prefixes) > 0 {
		what = in.Prefixes[0].String()
		if in.PrefixCount > 1 {
			what += fmt.Sprintf(" and %d more", in.PrefixCount-1)
		}
	}
	return fmt.Sprintf("%s of %s by AS%d (%s)", in.Kind, what, in.SuspectAS, in.Severity)
}
