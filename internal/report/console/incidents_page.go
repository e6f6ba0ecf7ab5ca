package console

import (
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/text/human"
)

func (l *incidentList) document(b page.Builder, p *params) *doc.Document {
	d := &doc.Document{Title: "Incidents", Scope: b.Scope(l.filter)}
	switch l.filter.Kind {
	case detect.Hijack:
		d.Scope = doc.Fill("{} · hijacks", d.Scope)
	case detect.Leak:
		d.Scope = doc.Fill("{} · leaks", d.Scope)
	}
	if l.coverage.None && l.Total+l.Hidden == 0 {
		empty := emptyRangePage(d.Title, l.extent, l.form(p), "/incidents?from=&to=")
		empty.Scope = d.Scope
		return empty
	}
	d.Add(l.form(p), doc.Paragraph(l.counts(p)))
	l.coverage.None = false
	d.Add(page.Coverage(l.coverage)...)
	if len(l.rows.Items) > 0 {
		d.Add(l.sortable(b.Table(l.rows.Items), p))
		d.Add(page.PartialScores(l.rows.Items)...)
	}
	d.Add(l.rows.pager()...)
	d.Add(doc.Aside(doc.Link("/triage", "States, maintenance windows, and who did what")))
	return d
}

// counts says how many incidents pass the filter, how many of them began in its time, and how many are hidden.
func (l *incidentList) counts(p *params) doc.Text {
	total := doc.Styled(doc.Strong, human.Count(l.Total, "incident"))
	var text doc.Text
	switch {
	case l.Total == 0:
		text = doc.Plain("No incident matches.")
	case l.filter.From.IsZero():
		text = doc.Fill("{}.", total)
	case l.filter.Began:
		text = doc.Fill("{} began in this time. {}", total, doc.Link(p.with("began", ""), "Show all that were going on."))
	default:
		text = doc.Fill("{} going on in this time, of which {}.", total, doc.Link(p.with("began", "true"), human.Number(l.Began)+" began then"))
	}
	if folded := l.Total - l.rows.Total; folded > 0 {
		text = doc.Fill("{} The list folds {} of them under others with the same cause.", text, doc.Plain(human.Number(folded)))
	}
	if l.Hidden > 0 {
		text = doc.Fill("{} {} hidden as ignored, dismissed or muted. {}", text, doc.Plain(human.Number(l.Hidden)), doc.Link(p.with("ignored", "true"), "Show them."))
	}
	return text
}

// form has first what is asked for most. The rest is folded away, to leave a phone's screen to the list.
func (l *incidentList) form(p *params) doc.Form {
	class, source := p.menu("class", "Class", choice("", "All")), p.menu("source", "Source", choice("", "All"))
	for c := detect.Origin; c <= detect.MoreSpecifics; c++ {
		class.Choices = append(class.Choices, choice(c.String(), page.Capital(strings.ReplaceAll(c.String(), "_", " "))))
	}
	for _, name := range l.sources {
		source.Choices = append(source.Choices, choice(name, name))
	}
	state, sort := p.menu("state", "State", choice("", "All")), p.menu("sort", "Sort by")
	for s := detect.StateNew; s <= detect.StateMuted; s++ {
		state.Choices = append(state.Choices, choice(s.String(), page.Capital(s.String())))
	}
	for _, o := range orders() {
		sort.Choices = append(sort.Choices, choice(o.name, o.column))
	}
	return doc.Form{Action: "/incidents", Submit: "Filter", More: "Class, source, ignored and sorting", Fields: slices.Concat(
		[]doc.Field{
			p.menu("kind", "Kind", choice("", "All"), choice("hijack", "Hijacks"), choice("leak", "Leaks")), p.menu("min_severity", "Severity", severityChoices()...),
			p.field("as", "AS", "64496"), p.field("prefix", "Prefix", "192.0.2.0/24"),
		},
		p.windowFields(),
		[]doc.Field{p.menu("began", "In that time", choice("", "Going on"), choice("true", "Began")), state},
		minor(class, source, p.menu("ignored", "Ignored", choice("", "Hide"), choice("true", "Show")),
			sort, p.menu("order", "Order", choice("desc", "Greatest first"), choice("asc", "Least first"))),
	)}
}

// sortable makes each heading sort by its column, and that of the sorted column turn the order round.
func (l *incidentList) sortable(t doc.Table, p *params) doc.Table {
	for i := range t.Columns {
		column := &t.Columns[i]
		for _, o := range orders() {
			if o.column != column.Name {
				continue
			}
			column.Sorted, column.Ascending = o.name == l.by.name, l.by.ascending
			column.Href = p.with("sort", o.name, "order", "")
			if column.Sorted && !column.Ascending {
				column.Href = p.with("sort", o.name, "order", "asc")
			}
		}
	}
	return t
}
