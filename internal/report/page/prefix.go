package page

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/report/chart"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// namedWithin is the most more-specific routes that the opening sentence names.
const namedWithin = 3

// Prefix is the page of a prefix. form chooses its moment, and routes are one page of those held then.
func (b Builder) Prefix(p *study.Prefix, form doc.Form, routes []study.HeldRoute, pager []doc.Block) *doc.Document {
	d := &doc.Document{Title: p.Prefix.String(), Scope: doc.Plain("As it stood at " + momentOf(p))}
	// The longest covering prefix carries the traffic, and so comes first.
	var covering, within []study.Origin
	for _, o := range p.Related {
		if o.Prefix.Bits() < p.Prefix.Bits() {
			covering = slices.Insert(covering, 0, o)
		} else {
			within = append(within, o)
		}
	}
	d.Add(doc.Lead(b.standing(p, covering, within)), form)
	if len(p.History) > 0 {
		d.Add(b.history(p))
	}
	if len(p.Origins) > 0 {
		d.Add(b.originTable("origins", p.Origins)...)
	}
	if p.IncidentCount+p.LaterIncidents > 0 {
		all := "/incidents?prefix=" + url.QueryEscape(p.Prefix.String())
		d.Add(doc.Heading{Text: "Incidents", Anchor: "incidents"})
		d.Add(b.related("incidents", p.Folded, all)...)
		if p.LaterIncidents > 0 {
			d.Add(doc.Aside(doc.Link(all+"&to=", human.Count(p.LaterIncidents, "incident")+" began later.")))
		}
	}
	d.Add(doc.Heading{Text: "Covering ROAs", Anchor: "roas"})
	d.Add(b.coveringROAs(p.ROAs)...)
	if len(within) > 0 {
		d.Add(doc.Heading{Text: "More-specific routes", Anchor: "related"})
		d.Add(b.originTable("within", slices.Concat(heldOrigins(within, true), heldOrigins(within, false)))...)
	}
	if p.RelatedCount > len(p.Related) {
		d.Add(doc.Aside(doc.Plainf("These are the shortest of %s. Choose a longer prefix to see the others.", human.Number(p.RelatedCount-len(covering)))))
	}
	if len(covering) > 0 {
		d.Add(doc.Heading{Text: "Covering routes", Anchor: "covering"})
		d.Add(b.originTable("covering", covering)...)
	}
	if len(p.Origins) > 0 {
		d.Add(append(b.held(p, routes), pager...)...)
	}
	return d
}

func momentOf(p *study.Prefix) string {
	if p.At.IsZero() {
		return "the end of the data"
	}
	return Timestamp(p.At) + " UTC"
}

// heldOrigins returns the origins whose routes were held at the moment, or the others.
func heldOrigins(origins []study.Origin, held bool) []study.Origin {
	return slices.DeleteFunc(slices.Clone(origins), func(o study.Origin) bool { return o.HeldBy > 0 != held })
}

// standing says who originated a prefix, and which other routes carried its addresses at the moment.
func (b Builder) standing(p *study.Prefix, covering, within []study.Origin) doc.Text {
	route := func(o study.Origin) doc.Text {
		return doc.Fill("{} from {} at {}", prefix(o.Prefix), b.originName(o), doc.Plain(human.Count(o.HeldBy, "peer")))
	}
	var text doc.Text
	held := heldOrigins(p.Origins, true)
	switch {
	case len(held) > 0:
		text = doc.Fill("Originated by {}.", listOf(held, 4, b.originName))
		if earlier := heldOrigins(p.Origins, false); len(earlier) > 0 {
			text = doc.Fill("{} Earlier also by {}.", text, listOf(earlier, 4, b.originName))
		}
	case len(p.Origins) > 0:
		text = doc.Fill("Originated by {}, but no peer held it at {}.", listOf(p.Origins, 4, b.originName), doc.Plain(momentOf(p)))
	case !p.At.IsZero():
		text = doc.Plain("Nobody had been seen to announce exactly this prefix by then.")
	case len(p.Related) > 0:
		text = doc.Plain("Nobody was seen to announce exactly this prefix.")
	default:
		text = doc.Plain("This prefix was never seen, nor any that covers it or lies within it. A default route does not count.")
	}
	if carriers := heldOrigins(covering, true); len(held) == 0 && len(carriers) > 0 {
		text = doc.Fill("{} It was covered by {}.", text, route(carriers[0]))
	}
	switch inside := heldOrigins(within, true); {
	case len(inside) > namedWithin:
		text = doc.Fill("{} Within it, peers held {}.", text, doc.Link("#related", human.Count(len(inside), "more-specific route")))
	case len(inside) > 0:
		text = doc.Fill("{} More specific, and so preferred: {}.", text, listOf(inside, namedWithin, route))
	}
	return text
}

// originName names an origin in a sentence.
func (b Builder) originName(o study.Origin) doc.Text {
	switch {
	case o.AS != 0:
		return b.namedAS(o.AS)
	case o.Set != "":
		return doc.Plain("no single AS (the path ends in the set " + o.Set + ")")
	}
	return doc.Plain("the router's own AS (the path names none)")
}

// history draws the origins that most peers saw.
func (b Builder) history(p *study.Prefix) doc.Figure {
	tones := []doc.Tone{doc.Info, doc.Good, doc.Other, doc.Warning, doc.Neutral}
	origins := slices.SortedStableFunc(slices.Values(p.Origins), func(x, y study.Origin) int { return cmp.Compare(y.Peers, x.Peers) })
	var lines []chart.Series
	for i, o := range origins[:min(len(origins), len(tones))] {
		line := chart.Series{Key: doc.Key{Label: b.originName(o).String(), Tone: tones[i]}}
		if slices.ContainsFunc(p.Incidents, func(e study.Entry) bool { return e.SuspectAS == o.AS && e.Class.LeakType() == 0 }) {
			line.Label += ", a suspect"
			line.Tone = doc.Bad
		}
		for _, h := range p.History {
			if h.Origin == o.AS {
				line.Points = append(line.Points, chart.Point{Time: h.Time, Count: h.Routes})
			}
		}
		if len(line.Points) > 0 {
			lines = append(lines, line)
		}
	}
	from, to := p.History[0].Time, p.History[len(p.History)-1].Time
	margin := max(to.Sub(from)/16, time.Minute)
	return chart.Steps("Routes held, by origin", from.Add(-margin), cmp.Or(p.At, to.Add(margin)), lines)
}

func (b Builder) originTable(list string, origins []study.Origin) []doc.Block {
	b = b.list(list)
	t := doc.NewTable("Prefix", "Origin~", "Held by#", "Shortest path~", "Seen by#", "First announced", "Last announced", "ROV")
	for _, o := range shown(b, origins) {
		at := func(t time.Time) doc.Text {
			return doc.Link(fmt.Sprintf("/prefix/%s?at=%s#routes", o.Prefix, t.UTC().Format(time.RFC3339)), Timestamp(t))
		}
		origin, held, hops := b.Network(o.AS), doc.Styled(doc.Quiet, "none"), doc.Text(nil)
		if o.AS == 0 {
			origin = b.originName(o)
		}
		if o.HeldBy > 0 {
			held, hops = doc.Link("/prefix/"+o.Prefix.String()+"#routes", human.Count(o.HeldBy, "peer")), doc.Plain(pathText(o.Path))
		}
		t.Row(prefix(o.Prefix), origin, held, hops, number(o.Peers), at(o.First), at(o.Last), state(o.ROV))
	}
	return b.table(t, len(origins))
}

func (b Builder) coveringROAs(roas []study.ROA) []doc.Block {
	if roas == nil {
		return []doc.Block{noROAs()}
	}
	if len(roas) == 0 {
		return []doc.Block{doc.Paragraph(doc.Plain("None, so origin validation does not protect this prefix."))}
	}
	b = b.list("roas")
	t := doc.NewTable("Prefix", "Max length#", "AS~", "Trust anchor")
	for _, r := range shown(b, roas) {
		t.Row(prefix(r.Prefix), number(int(r.MaxLength)), b.Network(r.AS), doc.Plain(r.TA))
	}
	return b.table(t, len(roas))
}
