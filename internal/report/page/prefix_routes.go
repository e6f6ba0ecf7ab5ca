package page

import (
	"fmt"
	"net/url"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// held is each peer's route to exactly the prefix.
func (b Builder) held(p *study.Prefix, routes []study.HeldRoute) []doc.Block {
	blocks := []doc.Block{doc.Heading{Text: "Each peer's route at " + momentOf(p), Anchor: "routes"}}
	if len(p.Held) == 0 {
		return append(blocks, doc.Paragraph(doc.Plain("No peer held a route then.")))
	}
	t := doc.NewTable("Source", "Peer", "Address", "AS path~", "ROV", "ASPA", "Since")
	for _, r := range routes {
		hops := doc.Link(CheckPath(r.Check), pathText(r.Path))
		if r.Leaker != 0 {
			hops = doc.Fill("{} {}", hops, doc.Label(doc.Warning, fmt.Sprint("valley at AS", r.Leaker)))
		}
		if r.OTC == "leak" {
			hops = doc.Fill("{} {}", hops, doc.Label(doc.Warning, "OTC leak"))
		}
		since := doc.Plain(Timestamp(r.Time))
		if r.Event == "rescore" {
			since = doc.Fill("{} {}", since, doc.Styled(doc.Caption, "new verdict on an older route"))
		}
		t.Row(doc.Plain(r.Source), ASN(r.PeerAS), Address(r.Table), hops, state(r.ROV), state(r.ASPA), since)
	}
	if len(routes) == 0 {
		return blocks
	}
	return append(blocks, t)
}

func pathText(path string) string {
	if path == "" {
		return "(empty)"
	}
	return path
}

// CheckPath returns the address of the page that explains the verdicts on a stored route.
func CheckPath(r explain.Route) string {
	values := url.Values{
		"prefix": {r.Prefix.String()}, "path": {r.Attrs.Path.String()}, "at": {r.Time.UTC().Format(time.RFC3339)},
		"source": {r.Source}, "peer_as": {fmt.Sprint(r.NeighborAS)},
	}
	set := func(name string, given bool, value string) {
		if given {
			values.Set(name, value)
		}
	}
	set("peer_ip", r.NeighborAddr.IsValid(), r.NeighborAddr.String())
	set("role", r.Role != rib.UnknownRole, r.Role.String())
	set("view", r.View != rib.PrePolicy, r.View.String())
	set("distinguisher", r.Distinguisher != 0, r.Distinguisher.String())
	set("local_as", r.LocalAS != 0, fmt.Sprint(r.LocalAS))
	set("otc", r.Attrs.Has(rib.HasOTC), fmt.Sprint(r.Attrs.OTC))
	set("aggregator", r.Attrs.Has(rib.HasAggregator), fmt.Sprint(r.Attrs.AggregatorAS))
	set("collector", r.Collector, "true")
	return "/check?" + values.Encode()
}

// Address writes a table's peer address, with its view and routing instance
// unless they are the usual ones.
func Address(t study.Table) doc.Text {
	text := doc.Styled(doc.Code, t.PeerIP.String())
	if t.View != 0 {
		text = doc.Fill("{} {}", text, doc.Label(doc.Faint, spaced(t.View.String())))
	}
	if t.Distinguisher != "" {
		text = doc.Fill("{} {}", text, doc.Label(doc.Faint, t.Distinguisher))
	}
	return text
}
