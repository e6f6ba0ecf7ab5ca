package page

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// maxDescribed is how many incidents of a report are described in words.
const maxDescribed = 10

// Digest is a scheduled report. Its title serves as the subject of a mail.
// It lists the incidents that began in the window, then the older ones, each folded. If live
// feeds are up, liveTables says how many routes they hold.
func (b Builder) Digest(f study.Filter, s *study.Summary, began, older []study.Entry, liveTables string) *doc.Document {
	d := &doc.Document{Title: subject(f, s.Rows > 0 || liveTables != "", s.Incidents, study.Counted(older)), Scope: b.Scope(f)}
	switch {
	case len(s.Losses) > 0 && len(began) == 0:
		d.Title = "The store has lost data, so incidents may be missing"
		d.Add(NoAllClear())
	case len(s.Losses) > 0:
		d.Title += "; the store has lost data"
		d.Add(doc.Lead(doc.Plainf("%s began.", human.Count(study.Counted(began), "incident"))))
	case s.Rows == 0 && len(began) > 0:
		d.Add(doc.Lead(doc.Plainf("%s began.", human.Count(study.Counted(began), "incident"))))
	case s.Rows == 0 && liveTables != "":
		d.Add(doc.Lead(doc.Plainf("All quiet: no route changed. Watched: %s.", liveTables)))
	case s.Rows == 0:
		d.Add(doc.Note{Label: "No data", Tone: doc.Warning,
			Text: doc.Plain("No routes arrived in this time, so a leak or hijack could not have been noticed. Check that the feeds are up.")})
	case len(began) == 0:
		d.Add(doc.Lead(doc.Plainf("All quiet: nothing new was found in %s.", Watched(s))))
	default:
		d.Add(doc.Lead(doc.Plainf("%s began. Watched: %s.", human.Count(study.Counted(began), "incident"), Watched(s))))
	}
	if len(began) > 0 {
		d.Add(doc.Heading{Text: "New"})
		d.Add(b.descriptions(began[:min(len(began), maxDescribed)])...)
	}
	if len(began) > maxDescribed {
		d.Add(doc.Heading{Text: "Also new"})
		d.Add(b.tablesByKind(began[maxDescribed:])...)
	}
	if len(older) > 0 {
		d.Add(doc.Heading{Text: "Continued from before"})
		d.Add(b.tablesByKind(older)...)
	}
	if s.Rows > 0 {
		d.Add(doc.Heading{Text: "Validated against"}, ContextFacts(s.Data))
	}
	d.Add(PartialScores(slices.Concat(began, older))...)
	d.Add(Warnings(s)...)
	return WithLosses(d, s.Losses)
}

// HighestScores describes the first entries of a list in words.
func (b Builder) HighestScores(entries []study.Entry) []doc.Block {
	if len(entries) == 0 {
		return nil
	}
	return append([]doc.Block{doc.Heading{Text: "The highest scores"}}, b.descriptions(entries[:min(len(entries), maxDescribed)])...)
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
		blocks = append(blocks, b.kindTable(kind, some, study.Counted(some))...)
		if kind == detect.Leak {
			blocks = append(blocks, doc.Aside(doc.Plain(whatIfRemark)))
		}
	}
	return blocks
}

// subject counts every incident that began in the window, folded or not.
func subject(f study.Filter, watched bool, all []detect.Incident, older int) string {
	incidents := slices.DeleteFunc(slices.Clone(all), func(in detect.Incident) bool { return in.Start.Before(f.From) })
	var parts []doc.Text
	for _, kind := range []detect.Kind{detect.Hijack, detect.Leak} {
		if t := study.Count(incidents, kind); t.Total() > 0 {
			parts = append(parts, doc.Plain(tally(t, "new "+kind.String())))
		}
	}
	text := doc.Join(parts, " and ").String()
	switch {
	case len(incidents) > 0:
	case !watched:
		text = "No routes were seen"
	case f.Kind == 0:
		text = "No new leaks or hijacks"
	default:
		text = fmt.Sprintf("No new %ss", f.Kind)
	}
	if older > 0 {
		text += fmt.Sprintf(", %s continued", human.Number(older))
	}
	return text
}
