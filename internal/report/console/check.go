package console

import (
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// maxHops is several times the longest path seen on the Internet.
const maxHops = 1024

func parsePath(text string) (rib.Path, error) {
	path, err := rib.ParsePath(study.Tighten(text))
	if len(path.ASNs) > maxHops {
		return rib.Path{}, fmt.Errorf("the path has more than %d ASes", maxHops)
	}
	return path, err
}

// route reads what [page.CheckPath] writes.
func (p *params) route() explain.Route {
	route := explain.Route{Time: p.time("at"), Source: p.Get("source"), Collector: p.boolean("collector")}
	p.read("prefix", func(text string) (err error) { route.Prefix, err = study.ParsePrefix(text); return err })
	p.read("path", func(text string) (err error) { route.Attrs.Path, err = parsePath(text); return err })
	p.read("role", func(text string) error { return route.Role.UnmarshalText([]byte(text)) })
	p.read("view", func(text string) error { return route.View.UnmarshalText([]byte(text)) })
	p.read("distinguisher", func(text string) (err error) { route.Distinguisher, err = study.ParseDistinguisher(text); return err })
	p.read("peer_ip", func(text string) (err error) {
		route.NeighborAddr, err = netip.ParseAddr(text)
		if err != nil {
			return fmt.Errorf("%.60q is not an address such as 192.0.2.1", text)
		}
		return nil
	})
	readAS := func(name string, as *rib.ASN) (given bool) {
		p.read(name, func(text string) (err error) {
			given = true
			*as, err = rib.ParseASN(study.Tighten(text))
			return err
		})
		return given
	}
	readAS("local_as", &route.LocalAS)
	route.NeighborGiven = readAS("peer_as", &route.NeighborAS)
	if readAS("otc", &route.Attrs.OTC) {
		route.Attrs.Present |= rib.HasOTC
	}
	if readAS("aggregator", &route.Attrs.AggregatorAS) {
		route.Attrs.Present |= rib.HasAggregator
	}
	return route
}

func (c *Console) check(r *request) (result, error) {
	p := paramsOf(r)
	route := p.route()
	if p.err != nil {
		return result{}, p.err
	}
	e, err := r.reader.Check(r.Context(), route, c.options.Verify)
	return result{data: e, document: func(b page.Builder) *doc.Document {
		d := &doc.Document{Title: "Check a route"}
		d.Add(checkForm(p, route))
		switch {
		case !route.LacksPath():
			d.Add(b.Check(e)...)
		case route.Prefix.IsValid():
			d.Add(doc.Lead(doc.Fill("Give a path to check, or see {}.", doc.Link("/prefix/"+route.Prefix.String(), "the stored routes to "+route.Prefix.String()))))
		default:
			d.Add(doc.Paragraph(doc.Plain("Give a path, and a prefix to check its origin too. Write a set as {64497,64498}.")))
		}
		return d
	}}, err
}

func checkForm(p *params, route explain.Route) doc.Form {
	role := p.menu("role", "The neighbour is a", choice("", "provider (assumed)"))
	for _, r := range []doc.Choice{
		choice("provider", "provider"), choice("customer", "customer"), choice("peer", "peer"),
		choice("rs", "route server"), choice("rs-client", "route server's client"),
	} {
		role.Choices = append(role.Choices, r)
		if spelt := new(rib.Role); spelt.UnmarshalText([]byte(r.Value)) == nil && *spelt == route.Role {
			role.Value = r.Value
		}
	}
	return doc.Form{Action: "/check", Submit: "Check", More: "The session and further attributes", Fields: append([]doc.Field{
		p.field("prefix", "Prefix", "192.0.2.0/24"), p.field("path", "AS path, neighbour first", "64500 64496"),
		role, p.field("at", "With the data of (UTC)", "the newest"),
	}, minor(
		p.field("otc", "Only to Customer", "none"), p.field("aggregator", "Aggregator's AS", "none"),
		p.field("peer_as", "Neighbour's AS", "the path's first"), p.field("local_as", "Own AS", "unknown"),
		p.menu("view", "Table", choice("", "Adj-RIB-In"), choice("post_policy", "Adj-RIB-In, post-policy"), choice("loc_rib", "Loc-RIB"),
			choice("out_pre_policy", "Adj-RIB-Out"), choice("out_post_policy", "Adj-RIB-Out, post-policy")),
		p.menu("collector", "Held by", choice("", "a router"), choice("true", "a route collector")),
		p.field("source", "Source", "any"), p.field("peer_ip", "Neighbour's IP", "any"), p.field("distinguisher", "Distinguisher", "none"),
	)...)}
}
