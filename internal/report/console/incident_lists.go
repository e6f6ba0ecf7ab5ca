package console

import (
	"context"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

func searchForm(action, text string) doc.Form {
	return doc.Form{Action: action, Submit: "Search", Fields: []doc.Field{
		{Name: "q", Label: "AS, name, prefix or address", Value: text, Hint: "AS64496 or 192.0.2.1"},
	}}
}

// searchableList is one of the long lists of an incident.
type searchableList[T any] struct {
	title, noun string
	// total counts the items that find has without a search.
	total func(*detect.Incident) int
	find  func(*study.Reader, context.Context, *detect.Incident, study.Search) ([]T, error)
	table func(page.Builder, *detect.Incident, []T) doc.Table
}

func (c *Console) victims(r *request) (result, error) {
	total := func(in *detect.Incident) int { return in.VictimCount }
	return searchableList[study.Victim]{"Victims", "victim", total, (*study.Reader).Victims, page.Builder.Victims}.view(r)
}

func (c *Console) affectedPrefixes(r *request) (result, error) {
	total := func(in *detect.Incident) int { return in.PrefixCount }
	return searchableList[study.AffectedPrefix]{"Prefixes", "prefix", total, (*study.Reader).AffectedPrefixes, page.Builder.Prefixes}.view(r)
}

func (l searchableList[T]) view(r *request) (result, error) {
	p := paramsOf(r)
	pg, text := p.paging(), strings.TrimSpace(p.Get("q"))
	if p.err != nil {
		return result{}, p.err
	}
	in, err := r.reader.Incident(r.Context(), r.PathValue("id"))
	if err != nil {
		return result{}, err
	}
	found, err := l.find(r.reader, r.Context(), &in, study.ParseSearch(text))
	part := paginate(p, pg, found)
	return result{data: part, document: func(b page.Builder) *doc.Document {
		count := human.Count(l.total(&in), l.noun)
		if text != "" {
			count = "Found " + human.Number(part.Total) + " of " + count
		}
		d := incidentSubpage(&in, l.title, count)
		if in.ListsPartial {
			d.Add(doc.Note{Label: "Partial lists", Tone: doc.Warning, Text: doc.Plain(page.PartialListsText)})
		}
		d.Add(searchForm(p.path, text))
		switch {
		case len(part.Items) > 0:
			d.Add(l.table(b, &in, part.Items))
		case part.Total == 0 && text != "":
			d.Add(doc.Paragraph(doc.Plainf("No %s of this incident matches %.80q.", l.noun, text)))
		}
		d.Add(part.pager()...)
		return d
	}}, err
}

// incidentSubpage begins a page that belongs to an incident.
func incidentSubpage(in *detect.Incident, title, count string) *doc.Document {
	return &doc.Document{Title: title + " of incident " + in.ID, Scope: doc.Fill("{} · {}", doc.Plain(count), doc.Link("/incidents/"+in.ID, page.Headline(in)))}
}

func (c *Console) relatedIncidents(r *request) (result, error) {
	p := paramsOf(r)
	pg := p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	in, err := r.reader.Incident(r.Context(), r.PathValue("id"))
	if err != nil {
		return result{}, err
	}
	all, err := r.reader.SameCause(r.Context(), &in)
	if err != nil {
		return result{}, err
	}
	part := paginate(p, pg, all)
	entries, err := r.reader.Entries(part.Items)
	return result{data: paged[study.Entry]{entries, part.paging}, document: func(b page.Builder) *doc.Document {
		d := incidentSubpage(&in, "Others with the cause", human.Count(part.Total, "incident"))
		if len(entries) > 0 {
			d.Add(b.Followers(entries))
		}
		d.Add(part.pager()...)
		return d
	}}, err
}
