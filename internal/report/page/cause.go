package page

import (
	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

func incidentID(id string) doc.Text {
	return doc.Text{{Text: id, Style: doc.Code, Href: "/incidents/" + id}}
}

// causeOf says what is folded under an entry and what leads it. It is empty for one that stands alone.
func causeOf(e *study.Entry) doc.Text {
	var parts []doc.Text
	if n := e.Folded.Total(); n > 0 {
		parts = append(parts, doc.Fill("{} ({})", doc.Link("/incidents/"+e.ID+"#cause", human.Number(n)+" more"), doc.Plain(bySeverity(e.Folded))))
	}
	if study.Follows(&e.Incident) {
		parts = append(parts, doc.Fill("led by {}", incidentID(e.LeadID)))
	}
	return doc.Join(parts, ", ")
}

// causeCaptions is [causeOf] for a table with no room for another column.
func causeCaptions(e *study.Entry) (captions doc.Text) {
	add := func(href, text string) {
		captions = append(captions, doc.Span{Text: " "}, doc.Span{Text: text, Style: doc.Caption, Href: href})
	}
	if n := e.Folded.Total(); n > 0 {
		add("/incidents/"+e.ID+"#cause", human.Number(n)+" more, same cause")
	}
	if study.Follows(&e.Incident) {
		add("/incidents/"+e.LeadID, "led by "+e.LeadID)
	}
	return captions
}

// withCauses adds a column to a table with a row for each entry, unless each stands alone.
func withCauses(t doc.Table, entries []study.Entry) doc.Table {
	cells := make([]doc.Text, len(entries))
	needed := false
	for i := range entries {
		cells[i] = causeOf(&entries[i])
		needed = needed || len(cells[i]) > 0
	}
	if needed {
		t.Columns = append(t.Columns, doc.Column{Name: "Same cause", Prose: true})
		for i, cell := range cells {
			t.Rows[i] = append(t.Rows[i], cell)
		}
	}
	return t
}

// ledBy points a follower's reader to the lead.
func ledBy(details *study.Details) []doc.Block {
	if details.Lead == nil {
		return nil
	}
	return []doc.Block{doc.Note{Label: "Part of a larger event", Tone: doc.Info,
		Text: doc.Fill("It has the same cause as {} ({}, {}). Read that first.",
			incidentID(details.Lead.ID), doc.Plain(Headline(details.Lead)), severityLabels(details.Lead))}}
}

// followers lists the other incidents that have the same lead.
func (b Builder) followers(details *study.Details, links []doc.Block) []doc.Block {
	if len(details.Followers) == 0 {
		return nil
	}
	heading := "It leads " + human.Count(len(details.Followers), "incident") + " with the same cause"
	if study.Follows(&details.Incident) {
		heading = "Its lead has " + human.Count(len(details.Followers), "other follower")
	}
	table := b.table(b.Followers(shown(b, details.Followers)), len(details.Followers))
	if len(links) > 0 {
		table = append(table[:1], links...)
	}
	if len(details.Followers) > unfoldedRows {
		tally := study.Severities(details.Followers)
		table = []doc.Block{doc.Fold{Summary: doc.Plain("Their severity: " + bySeverity(tally)), Anchor: "followers", Blocks: table}}
	}
	return append([]doc.Block{doc.Heading{Text: heading, Anchor: "cause"}}, table...)
}

// Followers is the table of incidents with one cause.
func (b Builder) Followers(entries []study.Entry) doc.Table {
	t := doc.NewTable("ID", "Severity", "Score#", "Incident", "Suspect~", "Victim~", "Prefixes", "Start")
	for i := range entries {
		in := &entries[i].Incident
		t.Row(incidentID(in.ID), severityLabels(in), score(in), doc.Plain(className(in)), b.suspects(in), b.victim(in), firstPrefix(in), doc.Plain(Timestamp(in.Start)))
	}
	return t
}

// tallyOfKind is a remark such as "1 high, 11 low; 5 led by another".
func tallyOfKind(incidents []detect.Incident, kind detect.Kind, t study.Tally) string {
	led := 0
	for i := range incidents {
		if incidents[i].Kind == kind && study.Follows(&incidents[i]) {
			led++
		}
	}
	if led == 0 {
		return bySeverity(t)
	}
	return bySeverity(t) + "; " + human.Number(led) + " led by another"
}
