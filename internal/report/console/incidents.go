package console

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// order is a way to sort incidents, the greatest first.
type order struct {
	name, column string
	key          func(*detect.Incident) int64
}

func orders() []order {
	return []order{
		{"score", "Score", func(in *detect.Incident) int64 { return int64(in.Score) }},
		{"start", "Start", func(in *detect.Incident) int64 { return in.Start.Unix() }},
		{"peers", "Peers", func(in *detect.Incident) int64 { return int64(in.Peers) }},
		{"prefixes", "Prefixes", func(in *detect.Incident) int64 { return int64(in.PrefixCount) }},
	}
}

func (p *params) order() order {
	chosen := orders()[0]
	p.read("sort", func(name string) error {
		i := slices.IndexFunc(orders(), func(o order) bool { return o.name == name })
		if i < 0 {
			return fmt.Errorf("%.40q is not one of score, start, peers, prefixes", name)
		}
		chosen = orders()[i]
		return nil
	})
	return chosen
}

func (c *Console) incidents(r *request) (result, error) {
	p := paramsOf(r)
	f, by, pg := p.filter(), p.order(), p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	all, err := r.reader.Incidents(r.Context(), f)
	if err != nil {
		return result{}, err
	}
	coverage, err := r.reader.Coverage(r.Context(), f.Window)
	if err != nil {
		return result{}, err
	}
	// Folded in order of score, a cause stands where its worst incident does.
	folded := study.Fold(all)
	if by.name != "score" {
		slices.SortStableFunc(folded, func(a, b study.Entry) int { return cmp.Compare(by.key(&b.Incident), by.key(&a.Incident)) })
	}
	rows := paginate(p, pg, folded)
	if err := r.reader.Annotate(rows.Items); err != nil {
		return result{}, err
	}
	slices.SortStableFunc(all, func(a, b detect.Incident) int { return cmp.Compare(by.key(&b), by.key(&a)) })
	part := paginate(p, pg, all)
	entries, err := r.reader.Entries(part.Items)
	return result{
		data:     paged[study.Entry]{entries, part.paging},
		document: func(b page.Builder) *doc.Document { return incidentsPage(b, p, by, len(all), rows, coverage) },
	}, err
}

func incidentsPage(b page.Builder, p *params, by order, total int, list paged[study.Entry], coverage study.Coverage) *doc.Document {
	d := &doc.Document{Title: "Incidents", Scope: doc.Plain(human.Count(total, "incident"))}
	if total > list.Total {
		d.Scope = doc.Fill("{}, {} of them folded under others with the same cause", d.Scope, doc.Plain(human.Number(total-list.Total)))
	}
	fields := []doc.Field{
		p.menu("kind", "Kind", choice("", "All"), choice("hijack", "Hijacks"), choice("leak", "Leaks")),
		p.menu("min_severity", "Severity", severityChoices()...),
		p.field("as", "AS", "64496"), p.field("prefix", "Prefix", "192.0.2.0/24"),
	}
	sort := p.menu("sort", "Sort by")
	for _, o := range orders() {
		sort.Choices = append(sort.Choices, choice(o.name, o.column))
	}
	fields = append(append(fields, p.windowFields()...), p.menu("ignored", "Ignored", choice("", "Hide"), choice("true", "Show")), sort)
	d.Add(doc.Form{Action: "/incidents", Fields: fields, Submit: "Filter"})
	coverage.None = coverage.None && list.Total == 0
	d.Add(page.Coverage(coverage)...)
	if len(list.Items) == 0 {
		d.Add(doc.Paragraph(doc.Styled(doc.Quiet, "No incident matches.")))
	} else {
		d.Add(sortable(b.Table(list.Items), p, by))
		d.Add(page.PartialScores(list.Items)...)
	}
	d.Add(list.pager()...)
	return d
}

func sortable(t doc.Table, p *params, by order) doc.Table {
	for i, column := range t.Columns {
		for _, o := range orders() {
			if o.column == column.Name {
				t.Columns[i].Href, t.Columns[i].Sorted = p.with("sort", o.name), o.name == by.name
			}
		}
	}
	return t
}
