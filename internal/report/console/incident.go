package console

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

func (c *Console) incident(r *request) (result, error) {
	details, err := r.reader.Details(r.Context(), r.PathValue("id"))
	if err != nil {
		return result{}, err
	}
	extras := incidentExtras(details)
	return result{
		data:     details,
		document: func(b page.Builder) *doc.Document { return c.withTriageForm(b.IncidentWith(details, extras), details) },
		live:     details.End == nil,
	}, nil
}

func incidentExtras(details *study.Details) page.IncidentExtras {
	path := "/incidents/" + details.ID
	rest := func(list string, n int, noun string) []doc.Block {
		return []doc.Block{searchForm(path+"/"+list, ""), doc.Paragraph(doc.Link(path+"/"+list, "All "+human.Count(n, noun)))}
	}
	extras := page.IncidentExtras{
		Top:      []doc.Block{downloadLinks(details.ID)},
		Prefixes: rest("prefixes", details.PrefixCount, "prefix"),
		Victims:  rest("victims", details.VictimCount, "victim"),
	}
	if n := len(details.Followers); n > tableRows {
		extras.Followers = []doc.Block{doc.Paragraph(doc.Link(path+"/related", "All "+human.Count(n, "incident")))}
	}
	return extras
}
