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
)

// Prefix is the page of a prefix.
func (b Builder) Prefix(p *study.Prefix) *doc.Document {
	d := &doc.Document{Title: p.Prefix.String()}
	if len(p.Origins) == 0 {
		d.Add(doc.Lead(doc.Plain("Nobody was seen to announce exactly this prefix.")))
	} else {
		d.Add(doc.Lead(doc.Fill("Originated by {}.", listOf(p.Origins, 4, func(o study.Origin) doc.Text { return b.namedAS(o.AS) }))))
		if len(p.History) > 0 {
			d.Add(b.history(p))
		}
		d.Add(b.originTable(p.Origins)...)
	}
	if p.IncidentCount > 0 {
		d.Add(doc.Heading{Text: "Incidents", Anchor: "incidents"})
		d.Add(b.related(p.Folded, p.IncidentCount, "/incidents?prefix="+url.QueryEscape(p.Prefix.String()))...)
	}
	d.Add(doc.Heading{Text: "Covering ROAs", Anchor: "roas"}, b.coveringROAs(p.ROAs))
	if len(p.Related) > 0 {
		d.Add(doc.Heading{Text: "Covering and more specific prefixes", Anchor: "related"})
		d.Add(b.originTable(p.Related)...)
	}
	if len(p.Origins) > 0 {
		d.Add(b.held(p)...)
	}
	return d
}

// history draws the origins that most peers saw.
func (b Builder) history(p *study.Prefix) doc.Figure {
	tones := []doc.Tone{doc.Info, doc.Good, doc.Other, doc.Warning, doc.Neutral}
	origins := slices.SortedStableFunc(slices.Values(p.Origins), func(x, y study.Origin) int { return cmp.Compare(y.Peers, x.Peers) })
	var lines []chart.Series
	for i, o := range origins[:min(len(origins), len(tones))] {
		line := chart.Series{Key: doc.Key{Label: b.namedAS(o.AS).String(), Tone: tones[i]}}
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

func (b Builder) originTable(origins []study.Origin) []doc.Block {
	t := doc.NewTable("Prefix", "Origin~", "Peers#", "First announced", "Last announced", "ROV")
	for _, o := range shown(b, origins) {
		at := func(t time.Time) doc.Text {
			return doc.Link(fmt.Sprintf("/prefix/%s?at=%s#routes", o.Prefix, t.UTC().Format(time.RFC3339)), Timestamp(t))
		}
		origin := b.Network(o.AS)
		if o.AS == 0 {
			origin = doc.Styled(doc.Quiet, "none: an AS set or an empty path")
		}
		t.Row(prefix(o.Prefix), origin, number(o.Peers), at(o.First), at(o.Last), state(o.ROV))
	}
	return b.table(t, len(origins))
}

func (b Builder) coveringROAs(roas []study.ROA) doc.Block {
	if roas == nil {
		return noROAs()
	}
	if len(roas) == 0 {
		return doc.Paragraph(doc.Plain("None, so origin validation does not protect this prefix."))
	}
	t := doc.NewTable("Prefix", "Max length#", "AS~", "Trust anchor")
	for _, r := range roas {
		t.Row(prefix(r.Prefix), number(int(r.MaxLength)), b.Network(r.AS), doc.Plain(r.TA))
	}
	return t
}

func (b Builder) held(p *study.Prefix) []doc.Block {
	moment := "the end of the data"
	if !p.At.IsZero() {
		moment = Timestamp(p.At)
	}
	blocks := []doc.Block{
		doc.Heading{Text: "Each peer's route at " + moment, Anchor: "routes"},
		doc.Form{Action: "/prefix/" + p.Prefix.String() + "#routes", Submit: "Show",
			Fields: []doc.Field{{Name: "at", Label: "Another moment (UTC)", Value: Timestamp(p.At), Hint: Timestamp(p.Origins[0].First)}}},
	}
	if len(p.Routes) == 0 {
		return append(blocks, doc.Paragraph(doc.Plain("No peer held a route then.")))
	}
	t := doc.NewTable("Source", "Peer", "Address", "AS path~", "ROV", "ASPA", "Since")
	for _, r := range p.Routes {
		hops := doc.Link("/check?"+url.Values{"prefix": {p.Prefix.String()}, "path": {r.Path}, "at": {r.Time.UTC().Format(time.RFC3339)}}.Encode(), r.Path)
		if r.Leaker != 0 {
			hops = doc.Fill("{} {}", hops, doc.Label(doc.Warning, fmt.Sprint("valley at AS", r.Leaker)))
		}
		t.Row(doc.Plain(r.Source), ASN(r.PeerAS), Address(r.Table), hops, state(r.ROV), state(r.ASPA), doc.Plain(Timestamp(r.Time)))
	}
	return append(blocks, t)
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
