package console

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// peers shows what the store has from each table.
func (c *Console) peers(r *request) (result, error) {
	p := paramsOf(r)
	window, pg := p.window(), p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	feeds, err := r.reader.Feeds(r.Context(), window)
	var extent study.Window
	if err == nil && len(feeds) == 0 {
		extent, err = r.reader.Extent(r.Context())
	}
	list := paginate(p, pg, feeds)
	return result{data: list, live: true, document: func(b page.Builder) *doc.Document { return storedPage(b, p, list, extent) }}, err
}

func storedPage(b page.Builder, p *params, list paged[study.Feed], extent study.Window) *doc.Document {
	d := &doc.Document{Title: routersTitle, Scope: doc.Plain("What the store has from each peer, with a row for each of its tables.")}
	d.Add(doc.Form{Action: "/peers", Fields: p.windowFields(), Submit: "Show"})
	switch {
	case list.Total == 0 && extent.To.IsZero():
		d.Add(doc.Lead(doc.Fill("No peer has reported anything yet. {}", doc.Link("/", "See what to do next."))))
		return d
	case list.Total == 0:
		d.Add(doc.Lead(doc.Fill("{} {}", page.NothingInRange(extent), doc.Link("/peers", "Show all time."))))
		return d
	}
	t := doc.NewTable("Source", "Peer~", "Address", "Announced#", "Withdrawn#", "First heard", "Last heard")
	for _, f := range list.Items {
		t.Row(doc.Plain(f.Source), b.Network(f.PeerAS), page.Address(f.Table), doc.Plain(human.Number(f.Announced)), doc.Plain(human.Number(f.Withdrawn)),
			doc.Plain(page.Timestamp(f.First)), doc.Plain(page.Timestamp(f.Last)))
	}
	if len(t.Rows) > 0 {
		d.Add(t)
	}
	d.Add(list.pager()...)
	return d
}
