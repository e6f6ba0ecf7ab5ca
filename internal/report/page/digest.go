package page

import (
	"fmt"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// briefed is how many incidents of a report get their story told.
const briefed = 10

// Digest is a scheduled report. Its title serves as the subject of a mail.
// Fresh are the incidents that began in the window, and older the rest. Holding
// says what live feeds hold, or is empty.
func (b Builder) Digest(f study.Filter, s *study.Summary, fresh, older []study.Entry, holding string) *doc.Document {
	d := &doc.Document{Title: subject(f, s.Rows > 0 || holding != "", fresh, older), Scope: b.Scope(f)}
	switch {
	case s.Rows == 0 && len(fresh) > 0:
		// Routers may stamp their routes with a time outside the window.
		d.Add(doc.Lead(doc.Plainf("%s began.", human.Count(len(fresh), "incident"))))
	case s.Rows == 0 && holding != "":
		d.Add(doc.Lead(doc.Plainf("All quiet: no route changed. Watched: %s.", holding)))
	case s.Rows == 0:
		d.Add(doc.Note{Label: "Nothing was watched", Tone: doc.Warning,
			Text: doc.Plain("No routes arrived in this time, so silence proves nothing. Check that the feeds are up.")})
	case len(fresh) == 0:
		d.Add(doc.Lead(doc.Plainf("All quiet: nothing new was found in %s.", Watched(s))))
	default:
		d.Add(doc.Lead(doc.Plainf("%s began. Watched: %s.", human.Count(len(fresh), "incident"), Watched(s))))
	}
	if len(fresh) > 0 {
		d.Add(doc.Heading{Text: "New"})
		d.Add(b.Briefs(fresh[:min(len(fresh), briefed)])...)
	}
	if len(fresh) > briefed {
		d.Add(doc.Heading{Text: "Also new"})
		d.Add(b.tablesByKind(fresh[briefed:])...)
	}
	if len(older) > 0 {
		d.Add(doc.Heading{Text: "Continued from before"})
		d.Add(b.tablesByKind(older)...)
	}
	if s.Rows > 0 {
		d.Add(doc.Heading{Text: "Judged against"}, ContextFacts(s.Data))
	}
	d.Add(Warnings(s)...)
	return d
}

// Details tell the stories of the first entries of a list.
func (b Builder) HighestScores(entries []study.Entry) []doc.Block {
	if len(entries) == 0 {
		return nil
	}
	return append([]doc.Block{doc.Heading{Text: "The highest scores"}}, b.Briefs(entries[:min(len(entries), briefed)])...)
}

func (b Builder) tablesByKind(entries []study.Entry) (blocks []doc.Block) {
	for _, kind := range []detect.Kind{detect.Hijack, detect.Leak} {
		var some []study.Entry
		for _, e := range entries {
			if e.Kind == kind {
				some = append(some, e)
			}
		}
		if len(some) == 0 {
			continue
		}
		blocks = append(blocks, doc.Heading{Text: Capital(kind.String()) + "s", Minor: true})
		blocks = append(blocks, b.table(b.kindTable(kind, shown(b, some)), len(some))...)
		if kind == detect.Leak {
			blocks = append(blocks, doc.Aside(doc.Plain(whatIfRemark)))
		}
	}
	return blocks
}

func subject(f study.Filter, watched bool, fresh, older []study.Entry) string {
	incidents := make([]detect.Incident, len(fresh))
	for i, e := range fresh {
		incidents[i] = e.Incident
	}
	var parts []doc.Text
	for _, kind := range []detect.Kind{detect.Hijack, detect.Leak} {
		if t := study.Count(incidents, kind); t.Total() > 0 {
			parts = append(parts, doc.Plain(tally(t, "new "+kind.String())))
		}
	}
	text := doc.Join(parts, " and ").String()
	switch {
	case len(fresh) > 0:
	case !watched:
		text = "No routes were seen"
	case f.Kind == 0:
		text = "No new leaks or hijacks"
	default:
		text = fmt.Sprintf("No new %ss", f.Kind)
	}
	if len(older) > 0 {
		text += fmt.Sprintf(", %s continued", human.Number(len(older)))
	}
	return text
}
