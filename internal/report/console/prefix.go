package console

import (
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

// prefixAnswer is a prefix with one page of its routes, and of the related origins.
type prefixAnswer struct {
	*study.Prefix
	Related []study.Origin     `json:"related"`
	Routes  paged[routeAnswer] `json:"routes"`
}

// routeAnswer is a route with the address at which its verdicts are explained.
type routeAnswer struct {
	study.HeldRoute
	Check string `json:"check"`
}

func (c *Console) prefix(r *request) (result, error) {
	text := r.PathValue("address") + "/" + r.PathValue("length")
	prefix, err := study.ParsePrefix(text)
	if err != nil {
		return searchAgain(text, err), nil
	}
	p := paramsOf(r)
	at, pg, lists := p.time("at"), p.paging(), p.lists()
	if p.err != nil {
		return result{}, p.err
	}
	found, err := r.reader.Prefix(r.Context(), prefix, at)
	if err != nil {
		return result{}, err
	}
	var extent study.Window
	if !at.IsZero() {
		extent, err = r.reader.Extent(r.Context())
	}
	routes := paginate(p, pg, found.Held)
	related := paginate(p, paging{Offset: p.number("related_offset", 0, 0, maxOffset), Limit: maxLimit}, found.Related)
	answer := prefixAnswer{found, related.Items, paged[routeAnswer]{[]routeAnswer{}, routes.paging}}
	for _, route := range routes.Items {
		answer.Routes.Items = append(answer.Routes.Items, routeAnswer{route, apiRoot + page.CheckPath(route.Check)})
	}
	return result{data: answer, live: true, document: func(b page.Builder) *doc.Document {
		form := doc.Form{Action: "/prefix/" + prefix.String(), Submit: "Show", Fields: []doc.Field{p.field("at", "At (UTC)", "the end of the data")}}
		if !at.IsZero() && at.Before(extent.From) {
			return emptyRangePage(prefix.String(), extent, form, form.Action+"?at=")
		}
		d := lists(b).Prefix(found, form, routes.Items, routes.pagerAt("routes"))
		if !extent.To.IsZero() && at.After(extent.To.Add(time.Minute)) {
			d.Scope = doc.Fill("{} · The last route of the data is from {}", d.Scope, doc.Plain(page.Timestamp(extent.To)))
		}
		return d
	}}, err
}

// emptyRangePage takes the place of a page whose time the data set has nothing for.
func emptyRangePage(title string, extent study.Window, form doc.Form, allTime string) *doc.Document {
	d := &doc.Document{Title: title}
	d.Add(doc.Lead(doc.Fill("{} {}", page.NothingInRange(extent), doc.Link(allTime, "Show all the data."))), form)
	return d
}
