package page

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// unfoldedRows is how much of a table is shown before the rest is folded away.
const unfoldedRows = 6

// IncidentExtras are what the console adds to the report on an incident.
type IncidentExtras struct {
	// Top comes below the headline figures.
	Top []doc.Block
	// Each of these leads to the rest of a list that is cut short.
	Prefixes, Victims, Followers []doc.Block
}

// Incident is the report on one incident.
func (b Builder) Incident(details *study.Details) *doc.Document {
	return b.IncidentWith(details, IncidentExtras{})
}

// IncidentWith is [Builder.Incident] as a page of the console.
func (b Builder) IncidentWith(details *study.Details, extras IncidentExtras) *doc.Document {
	in := &details.Incident
	d := &doc.Document{Title: Headline(in), Scope: doc.Join([]doc.Text{
		severityLabels(in), doc.Plain(className(in)), doc.Styled(doc.Code, in.ID), doc.Fill("seen by {}", listOf(in.Sources, 4, doc.Plain)),
	}, " · ")}
	d.Add(doc.Lead(b.Describe(in)))
	d.Add(b.TriageBlocks(in)...)
	d.Add(ledBy(details)...)
	d.Add(PartialScores(append(slices.Clip(shown(b, details.Followers)), details.Entry))...)
	d.Add(partialLists([]study.Entry{details.Entry})...)
	d.Add(b.facts(in))
	d.Add(extras.Top...)
	d.Add(doc.Pair{
		{doc.Heading{Text: "Evidence", Anchor: "evidence"}, evidence(in)},
		slices.Concat([]doc.Block{doc.Heading{Text: "How far it propagated", Anchor: "spread"}}, sizeCharts(in), []doc.Block{doc.Paragraph(doc.Plain(whyItMatters(in)))}),
	})
	d.Add(b.neighbors(details)...)
	d.Add(b.paths(details)...)
	d.Add(b.graphs(details)...)
	d.Add(b.origins(details)...)
	d.Add(b.affected(details, extras)...)
	d.Add(b.followers(details, extras.Followers)...)
	d.Add(slices.Concat(timeline(in), b.bySource(in), b.corrections(in))...)
	d.Add(doc.Heading{Text: "What would have stopped it", Anchor: "remedy"})
	d.Add(b.prevention(details)...)
	d.Add(b.message(details)...)
	return d
}

func (b Builder) facts(in *detect.Incident) doc.Facts {
	facts := doc.Facts{{Label: "Suspect", Value: ASN(in.SuspectAS), Remark: b.name(in.SuspectAS, 48)}}
	if len(in.OtherSuspects) > 0 {
		facts = append(facts, doc.Fact{Label: "Or", Value: listOf(in.OtherSuspects, 3, ASN), Remark: "the paths fit as well"})
	}
	switch n := victimCount(in); {
	case n == 1:
		facts = append(facts, doc.Fact{Label: "Victim", Value: ASN(in.VictimAS[0]), Remark: b.name(in.VictimAS[0], 48)})
	case n > 1:
		facts = append(facts, doc.Fact{Label: "Victims", Value: atLeast(n, in.ListsPartial), Remark: fmt.Sprintf("%s: AS%d", firstVictims(in), in.VictimAS[0])})
	}
	return append(facts, sizeFacts(in)...)
}

// victimCount allows for an incident that a program made with only the list.
func victimCount(in *detect.Incident) int {
	if len(in.VictimAS) == 0 {
		return 0
	}
	return max(in.VictimCount, len(in.VictimAS))
}

// firstVictims says which victims an incident lists first.
func firstVictims(in *detect.Incident) string { return firstOfThem(len(in.WatchedVictims)) }

func firstOfThem(watched int) string {
	if watched > 0 {
		return "watched"
	}
	return "worst hit"
}

// atLeast writes "256+" for a count that may be too low.
func atLeast(n int, partial bool) doc.Text {
	if partial {
		return doc.Plain(human.Number(n) + "+")
	}
	return number(n)
}

// timeOfDay writes a time, with its date only if that is not the date of day.
func timeOfDay(t, day time.Time) string {
	return strings.TrimPrefix(Timestamp(t), day.UTC().Format(time.DateOnly+" "))
}

func evidence(in *detect.Incident) doc.Table {
	t := doc.NewTable("Weight#", "Reason~")
	for _, e := range in.Evidence {
		tone := doc.Bad
		if e.Weight <= 0 {
			tone = doc.Good
		}
		t.Row(doc.Label(tone, fmt.Sprintf("%+d", e.Weight)), doc.Plain(Capital(e.Text)))
	}
	total := fmt.Sprintf("Total score, so the severity is %s", in.Severity)
	t.Row(withPartial(doc.Styled(doc.Strong, human.Number(in.Score)), in), doc.Styled(doc.Strong, total))
	return t
}

func timeline(in *detect.Incident) []doc.Block {
	if len(in.Timeline) == 0 {
		return nil
	}
	t := doc.NewTable("Time", "What happened~")
	for _, m := range in.Timeline {
		text := doc.Plain(Capital(m.Text))
		if len(in.Sources) > 1 {
			text = doc.Fill("{} {}", text, doc.Styled(doc.Quiet, "("+m.Source+")"))
		}
		t.Row(doc.Plain(Timestamp(m.Time)), text)
	}
	heading := doc.Heading{Text: "Timeline", Anchor: "timeline"}
	if len(t.Rows) <= 2*unfoldedRows {
		return []doc.Block{heading, t}
	}
	return []doc.Block{heading, doc.Fold{Summary: doc.Plain(human.Count(len(t.Rows), "event")), Anchor: "events", Blocks: []doc.Block{t}}}
}

// fold is a section that HTML hides until it is asked for.
func fold(anchor, title string, blocks ...doc.Block) []doc.Block {
	return []doc.Block{doc.Fold{Summary: doc.Styled(doc.Strong, title), Anchor: anchor, Blocks: blocks}}
}

// foldRest shows the first rows of a long table, and folds the others away.
func foldRest(t doc.Table, anchor, noun string) []doc.Block {
	if len(t.Rows) <= unfoldedRows+1 {
		return []doc.Block{t}
	}
	rest := doc.Table{Columns: t.Columns, Rows: t.Rows[unfoldedRows:]}
	t.Rows = t.Rows[:unfoldedRows]
	return []doc.Block{t, doc.Fold{Summary: doc.Plain(human.Count(len(rest.Rows), noun)), Anchor: anchor, Blocks: []doc.Block{rest}}}
}
