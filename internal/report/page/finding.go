package page

import (
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// Finding says in a sentence or two what a summary with incidents comes to. Those
// of low severity are last: a day of a collector has over a thousand.
func Finding(s *study.Summary, w study.Window) doc.Text {
	high, medium, low := s.Hijacks.High+s.Leaks.High, s.Hijacks.Medium+s.Leaks.Medium, s.Hijacks.Low+s.Leaks.Low
	if high+medium == 0 {
		return doc.Fill("Only {} of low severity in this time.", doc.Link(IncidentsPath(w, "sort", "score"), human.Count(low, "incident")))
	}
	var ongoing, unseen int
	for i := range s.Incidents {
		switch in := &s.Incidents[i]; {
		case in.Severity == detect.Low || in.End != nil:
		case in.UnseenSince != nil:
			unseen++
		default:
			ongoing++
		}
	}
	var states []string
	if ongoing > 0 {
		states = append(states, human.Number(ongoing)+" ongoing")
	}
	if unseen > 0 {
		states = append(states, human.Number(unseen)+" out of sight")
	}
	if ended := high + medium - ongoing - unseen; ended > 0 {
		states = append(states, human.Number(ended)+" ended")
	}
	serious := human.Count(high, "incident") + " of high severity"
	switch {
	case high == 0:
		serious = human.Count(medium, "incident") + " of medium severity"
	case medium > 0:
		serious += " and " + human.Number(medium) + " of medium"
	}
	text := doc.Fill("{}: {}.", doc.Link(IncidentsPath(w, "min_severity", "medium"), serious), listOf(states, len(states), doc.Plain))
	if low > 0 {
		text = doc.Fill("{} {}", text, doc.Styled(doc.Quiet, "Also "+human.Number(low)+" of low severity."))
	}
	return text
}

// HeadlineFacts are the overview's figures. They count only the incidents of high and medium severity.
func HeadlineFacts(s *study.Summary, w study.Window) doc.Facts {
	serious := func(label string, kind detect.Kind, t study.Tally) doc.Fact {
		address := IncidentsPath(w, "kind", kind.String()) + "&min_severity=medium"
		remark := bySeverity(study.Tally{High: t.High, Medium: t.Medium})
		if t.Low > 0 {
			remark = strings.TrimPrefix(remark+"; "+human.Number(t.Low)+" low not counted", "; ")
		}
		return doc.Fact{Label: label, Value: doc.Link(address, human.Number(t.High+t.Medium)), Remark: remark}
	}
	return append(doc.Facts{serious("Hijacks, high or medium", detect.Hijack, s.Hijacks), serious("Leaks, high or medium", detect.Leak, s.Leaks)}, failedChecks(s)...)
}

// Severity is a severity as a badge.
func Severity(s detect.Severity) doc.Text { return severity(s) }
