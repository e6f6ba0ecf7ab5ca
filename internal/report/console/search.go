package console

import (
	"fmt"
	"net/url"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

const searchable = "a prefix (192.0.2.0/24), an address, an AS (AS64496), a path with the neighbour first (64500 64496), a prefix and a path, or an incident's ID"

// search redirects to the page of the address, prefix, AS, incident or path in the parameter q, or lists the ASes of that name.
func (c *Console) search(r *request) (result, error) {
	p := paramsOf(r)
	var s searched
	p.read("q", func(text string) (err error) { s, err = parseSearch(text, time.Now()); return err })
	at, pg := p.moment(), p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	kept := p.keptTime()
	if !s.at.IsZero() {
		at, kept = s.at, momentOnly(s.at)
	}
	var found string
	switch {
	case s.addr.IsValid():
		prefix, err := r.reader.LongestMatch(r.Context(), s.addr, at)
		return result{redirect: kept.onto("/prefix/" + prefix.String())}, err
	case s.as != nil && s.prefix.IsValid():
		return asOrPrefix(r, p, s, kept)
	case s.as != nil:
		found = fmt.Sprint("/as/", *s.as)
	case s.path != "" && s.prefix.IsValid():
		found = "/check?" + url.Values{"prefix": {s.prefix.String()}, "path": {s.path}}.Encode()
	case s.path != "":
		found = "/check?" + url.Values{"path": {s.path}}.Encode()
	case s.prefix.IsValid():
		found = "/prefix/" + s.prefix.String()
	case s.incident != "":
		found = "/incidents/" + s.incident
	default:
		return searchNames(r, p, pg, s.name)
	}
	return result{redirect: kept.onto(found)}, nil
}

// asOrPrefix takes the text for the AS, and offers both if the prefix has routes.
func asOrPrefix(r *request, p *params, s searched, kept keptTime) (result, error) {
	as := fmt.Sprint("/as/", *s.as)
	res := result{redirect: kept.onto(as)}
	seen, err := r.reader.HasRoutes(r.Context(), s.prefix)
	if seen {
		res.document = func(b page.Builder) *doc.Document {
			d := searchPage(p)
			d.Add(doc.Lead(doc.Fill("That is either the prefix {} or, in dotted notation, {}.", doc.Link("/prefix/"+s.prefix.String(), s.prefix.String()), b.Network(*s.as))))
			return d
		}
	}
	return res, err
}

func searchNames(r *request, p *params, pg paging, name string) (result, error) {
	found, err := r.reader.ASesNamed(name)
	if err != nil {
		return result{}, err
	}
	if name != "" && len(found) == 0 {
		names, err := r.reader.Directory()
		if err != nil {
			return result{}, err
		}
		why := "No AS or organisation has that name"
		if names.Empty() {
			why = "To search by name, analyse the routes with --as-names or --as2org"
		}
		p.reject("q", fmt.Errorf("%.60q is not %s. %s", name, searchable, why))
		return result{}, p.err
	}
	list := paginate(p, pg, found)
	return result{data: list, document: func(page.Builder) *doc.Document { return namesPage(p, name, list) }}, nil
}

func namesPage(p *params, name string, list paged[study.NamedAS]) *doc.Document {
	d := searchPage(p)
	if name == "" {
		d.Add(doc.Aside(doc.Plain("Give the name of an AS or its organisation, " + searchable + ".")))
		return d
	}
	d.Scope = doc.Plainf("%s with “%s” in the name or the organisation's, the best match first", human.Count(list.Total, "AS"), name)
	if len(list.Items) > 0 {
		d.Add(page.NamedASes(list.Items))
	}
	d.Add(list.pager()...)
	return d
}

func searchPage(p *params) *doc.Document {
	at := p.field("at", "At (UTC)", "the end of the data")
	if at.Value == "" {
		at.Value = page.Timestamp(p.moment())
	}
	d := &doc.Document{Title: "Search"}
	d.Add(doc.Form{Action: "/search", Submit: "Search", Fields: []doc.Field{p.field("q", "Search for", "Prefix, address, AS, name or path"), at}})
	return d
}
