package console

import (
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// maxHops is several times the longest path seen on the Internet.
const maxHops = 1024

var incidentID = regexp.MustCompile(`^[0-9a-fA-F]{12}$`)

// search redirects to the page of the address, prefix, AS, incident or path in the parameter q.
func (c *Console) search(r *request) (result, error) {
	q := strings.Trim(r.URL.Query().Get("q"), " \t\r\n\"'\u00a0")
	if addr, err := netip.ParseAddr(q); err == nil {
		prefix, err := r.reader.LongestMatch(r.Context(), addr.Unmap().WithZone(""))
		return result{redirect: "/prefix/" + prefix.String()}, err
	}
	first, rest, _ := strings.Cut(strings.Join(strings.Fields(q), " "), " ")
	if prefix, err := study.ParsePrefix(first); err == nil {
		if rest == "" {
			return result{redirect: "/prefix/" + prefix.String()}, nil
		}
		return result{redirect: "/check?" + url.Values{"prefix": {prefix.String()}, "path": {strings.Trim(rest, `"'`)}}.Encode()}, nil
	}
	if as, err := rib.ParseASN(strings.ReplaceAll(strings.ToUpper(q), "AS ", "AS")); err == nil {
		return result{redirect: fmt.Sprint("/as/", as)}, nil
	}
	if incidentID.MatchString(q) {
		return result{redirect: "/incidents/" + q}, nil
	}
	if path, err := rib.ParsePath(q); err == nil && len(path.ASNs) > 0 {
		return result{redirect: "/check?" + url.Values{"path": {path.String()}}.Encode()}, nil
	}
	return result{}, badRequest(fmt.Errorf("%.60q is not a prefix (192.0.2.0/24), an address, an AS (AS64496), "+
		"a path with the neighbour first (64500 64496), a prefix and a path, or an incident's ID", q))
}

// prefixAnswer is a prefix with one page of its routes.
type prefixAnswer struct {
	*study.Prefix
	Routes paged[study.Route] `json:"routes"`
}

func (c *Console) prefix(r *request) (result, error) {
	prefix, err := study.ParsePrefix(r.PathValue("address") + "/" + r.PathValue("length"))
	if err != nil {
		return result{}, badRequest(err)
	}
	p := paramsOf(r)
	at, pg := p.time("at"), p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	found, err := r.reader.Prefix(r.Context(), prefix, at)
	if err != nil {
		return result{}, err
	}
	routes := paginate(p, pg, found.Routes)
	found.Routes = routes.Items
	return result{data: prefixAnswer{found, routes}, document: func(b page.Builder) *doc.Document {
		d := b.Prefix(found)
		d.Add(routes.pager()...)
		return d
	}}, nil
}

func (c *Console) check(r *request) (result, error) {
	p := paramsOf(r)
	route := explain.Route{Time: p.time("at")}
	p.read("role", func(text string) error { return route.Role.UnmarshalText([]byte(text)) })
	p.read("prefix", func(text string) (err error) { route.Prefix, err = study.ParsePrefix(text); return err })
	p.read("path", func(text string) (err error) {
		route.Attrs.Path, err = rib.ParsePath(text)
		if len(route.Attrs.Path.ASNs) > maxHops {
			return fmt.Errorf("it has more than %d ASes", maxHops)
		}
		return err
	})
	if p.err != nil {
		return result{}, p.err
	}
	e, err := r.reader.Check(route, c.options.Verify)
	roles := []doc.Choice{
		choice("", "provider"), choice("customer", "customer"), choice("peer", "peer"),
		choice("rs", "route server"), choice("rs-client", "route server's client"),
	}
	return result{data: e, document: func(b page.Builder) *doc.Document {
		d := &doc.Document{Title: "Check a route"}
		d.Add(doc.Form{Action: "/check", Submit: "Check", Fields: []doc.Field{
			p.field("prefix", "Prefix", "192.0.2.0/24"), p.field("path", "AS path, neighbour first", "64500 64496"),
			p.menu("role", "The neighbour is a", roles...), p.field("at", "Use the data of this time (UTC)", "the newest"),
		}})
		d.Add(b.Check(e)...)
		return d
	}}, err
}
