package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

// incidentMessage returns the alert for one event of an incident. Its ID, such
// as 5c1f0e9a7b42-escalated-high, is what the outbox and receivers drop repeats by.
func incidentMessage(in *detect.Incident, event Event, idSuffix string, now time.Time) *notify.Message {
	id := in.ID + "-" + event.verb()
	if idSuffix != "" {
		id += "-" + idSuffix
	}
	return &notify.Message{
		ID:      id,
		Event:   string(event),
		Time:    now,
		Subject: incidentSubject(in, event),
		Text:    incidentText(in),
		Data:    toJSON(in),
	}
}

func incidentText(in *detect.Incident) string {
	var text strings.Builder
	text.WriteString(report.Story(*in) + "\n\n")
	for _, e := range in.Evidence {
		fmt.Fprintf(&text, "%+3d  %s\n", e.Weight, e.Text)
	}
	fmt.Fprintf(&text, "\nIncident %s, score %d, seen by %s.\n", in.ID, in.Score, strings.Join(in.Sources, ", "))
	if in.ScorePartial {
		text.WriteString("This score is partial: it leaves out evidence that a newer leakscope recorded. Upgrade this leakscope to see the full score.\n")
	}
	return text.String()
}

func incidentSubject(in *detect.Incident, event Event) string {
	if event == IncidentOpened {
		return headline(in)
	}
	return event.verb() + ": " + headline(in)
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
