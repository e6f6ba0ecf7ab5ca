package page

import (
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/triage"
)

// StateBadge returns an incident's state or "ignored" as a badge, or nothing if it is new and not ignored.
func StateBadge(in *detect.Incident) doc.Text {
	switch {
	case in.State == detect.StateAcknowledged && !in.Ignored:
		return doc.Label(doc.Info, in.State.String())
	case in.State > detect.StateAcknowledged:
		return doc.Label(doc.Faint, in.State.String())
	case in.Ignored:
		return doc.Label(doc.Faint, "ignored")
	}
	return nil
}

// StateSentence says what state an incident has, and who gave it that and when. It is empty if nobody has.
func StateSentence(in *detect.Incident) string {
	t := in.Triage
	if t == nil {
		return ""
	}
	var sentences []string
	if t.ID != "" {
		sentences = append(sentences, Capital(actionPhrase(&t.Action))+".")
	}
	if t.NewBecause != "" {
		sentences = append(sentences, "It is new, since "+t.NewBecause+".")
	}
	return strings.Join(sentences, " ")
}

func actionPhrase(a *detect.Action) string {
	phrase := triage.Verb(a.Verb).Past() + " by " + a.By + " at " + triage.Clock(a.Time)
	if !a.Until.IsZero() {
		phrase += ", until " + triage.Clock(a.Until)
	}
	return phrase
}

// TriageBlocks shows an incident's state, the rule that silences it, and its notes.
func (b Builder) TriageBlocks(in *detect.Incident) (blocks []doc.Block) {
	if sentence := StateSentence(in); sentence != "" {
		tone := doc.Neutral
		if triage.Outgrown(in) {
			tone = doc.Warning
		}
		blocks = append(blocks, doc.Note{Label: "State", Tone: tone, Text: doc.Fill("{}. {}", doc.Styled(doc.Strong, in.State.String()), doc.Plain(sentence))})
	}
	if in.Ignored && in.State < detect.StateDismissed {
		why := "A rule of the ignore list matches."
		if in.IgnoreReason != "" { // It may be that of a lesson or a maintenance window.
			why = "A rule matches: " + oneLine(in.IgnoreReason)
		}
		blocks = append(blocks, doc.Note{Label: "Ignored", Tone: doc.Neutral, Text: doc.Plain(why)})
	}
	if in.Triage == nil {
		return blocks
	}
	var history doc.List
	for _, a := range in.Triage.History {
		if len(in.Triage.History) == 1 && a.Note == "" && a.Lesson == "" {
			break // The state says it all.
		}
		line := Capital(actionPhrase(&a))
		if a.Lesson != "" {
			line += ", teaching that " + a.Lesson + " (rule " + a.ID + ")"
		}
		if a.Note != "" {
			line += ": " + oneLine(a.Note)
		}
		history = append(history, doc.Plain(line))
	}
	if history != nil {
		blocks = append(blocks, history)
	}
	return blocks
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// TriageEntries returns a table of actions or rules.
func TriageEntries(entries []triage.Entry) doc.Table {
	t := doc.Table{Columns: []doc.Column{{Name: "ID"}, {Name: "When (UTC)"}, {Name: "By"}, {Name: "Action"}, {Name: "Incident"}, {Name: "What", Prose: true}}}
	for _, e := range entries {
		var what []string
		if e.Rule != "" {
			what = append(what, e.Rule)
		} else if e.Until != nil {
			what = append(what, "until "+triage.Clock(*e.Until))
		}
		if e.Note != "" {
			what = append(what, oneLine(e.Note))
		}
		var incident doc.Text
		if e.Incident != "" {
			incident = doc.Link("/incidents/"+e.Incident, e.Incident)
		}
		t.Rows = append(t.Rows, []doc.Text{
			doc.Styled(doc.Code, e.ID), doc.Plain(e.Time.Format(time.DateTime)), doc.Plain(e.By), doc.Plain(e.Action), incident, doc.Plain(strings.Join(what, ": ")),
		})
	}
	return t
}

// TriageSummary shows which evidence the dismissed incidents had.
func TriageSummary(s triage.Summary) []doc.Block {
	counts := doc.Paragraph(doc.Plainf("%s: %s new, %s acknowledged, %s dismissed, %s muted.", human.Count(s.Incidents, "incident"),
		human.Number(s.New), human.Number(s.Acknowledged), human.Number(s.Dismissed), human.Number(s.Muted)))
	if s.Dismissed == 0 {
		return []doc.Block{counts}
	}
	t := doc.Table{Columns: []doc.Column{{Name: "Evidence"}}}
	for _, name := range []string{"Weight", "Dismissed", "Their share", "Others", "Their share", "Acknowledged"} {
		t.Columns = append(t.Columns, doc.Column{Name: name, Numeric: true})
	}
	for _, c := range s.Evidence {
		t.Rows = append(t.Rows, []doc.Text{
			doc.Styled(doc.Code, c.Tag), doc.Plainf("%+d", c.Weight),
			doc.Plain(human.Number(c.Dismissed)), doc.Plainf("%.1f%%", 100*c.DismissedShare),
			doc.Plain(human.Number(c.Others)), doc.Plainf("%.1f%%", 100*c.OthersShare), doc.Plain(human.Number(c.Acknowledged)),
		})
	}
	return []doc.Block{counts, t, doc.Aside(doc.Plain("A tag that adds to the score, and is far more common among the dismissed than among the others, may deserve less weight in detect.weights."))}
}
