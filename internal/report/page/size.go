package page

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/chart"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
)

// outlasted returns "cleared" or "settled" for an incident that ended while its routes stayed, and else "".
func outlasted(in *detect.Incident) string {
	if in.End == nil || in.EndedBecause == nil || *in.EndedBecause == "withdrawn" {
		return ""
	}
	return *in.EndedBecause
}

// ending says how an incident with an End ended.
func ending(in *detect.Incident) string {
	after := Duration(in.End.Sub(in.Start))
	switch outlasted(in) {
	case "cleared":
		return "was allowed by new RPKI data or a new watch list " + after + " later"
	case "settled":
		return "was taken as normal after " + after + ", with its routes still there"
	}
	return "ended " + after + " later"
}

// sizeFacts say how large an incident was and how long it lasted.
func sizeFacts(in *detect.Incident) doc.Facts {
	held := func(label string, s detect.Size) doc.Fact {
		return doc.Fact{Label: label, Value: doc.Plain(human.Count(s.Prefixes, "prefix")),
			Remark: fmt.Sprintf("%s, at %s", human.Count(s.Peers, "peer"), timeOfDay(s.Time, in.Start))}
	}
	facts := doc.Facts{{Label: "Prefixes in all", Value: number(in.PrefixCount)}, {Label: "Peers in all", Value: number(in.Peers)}}
	if in.Peak.Prefixes > 0 {
		// The most peers may have come at another time than the most prefixes.
		peak := held("Most at once", in.Peak)
		peak.Remark = fmt.Sprintf("at %s; at most %s", timeOfDay(in.Peak.Time, in.Start), human.Count(in.Peak.Peers, "peer"))
		facts = append(facts, peak)
	}
	now, until := "Held at the last change", "last change "+timeOfDay(in.Last, in.Start)
	switch {
	case in.UnseenSince != nil:
		now, until = "Held when last seen", in.UnseenBecause
	case in.End != nil:
		now, until = "Held at its end", "until "+timeOfDay(*in.End, in.Start)
		if in.EndedBecause != nil && outlasted(in) == "" {
			until += ", when it was withdrawn or replaced"
		}
	}
	if rest, found := remnantOf(in); found {
		until = "until " + timeOfDay(rest.since, in.Start)
	}
	if in.Now.Prefixes > 0 {
		facts = append(facts, held(now, in.Now))
	}
	return append(facts,
		doc.Fact{Label: "Began", Value: doc.Plain(timeOfDay(in.Start, in.Start)), Remark: in.Start.UTC().Format("2 January 2006")},
		doc.Fact{Label: "Lasted", Value: lasted(in), Remark: until})
}

// sizeCharts draw what was held over time. They stop where the incident was last known.
func sizeCharts(in *detect.Incident) (blocks []doc.Block) {
	if len(in.Sizes) == 0 {
		return nil
	}
	var prefixes, peers []chart.Point
	for _, s := range in.Sizes {
		prefixes = append(prefixes, chart.Point{Time: s.Time, Count: s.Prefixes})
		peers = append(peers, chart.Point{Time: s.Time, Count: s.Peers})
	}
	to := *cmp.Or(in.UnseenSince, in.End, new(cmp.Or(in.LastSeen, in.Last)))
	// On the scale of a remnant's hours, the event itself would be a hairline.
	var cut string
	if rest, found := remnantOf(in); found && to.Sub(rest.since) > rest.since.Sub(in.Start) {
		to, cut = rest.since.Add(rest.since.Sub(in.Start)/3), ", until most was over"
		after := func(p chart.Point) bool { return p.Time.After(to) }
		prefixes, peers = slices.DeleteFunc(prefixes, after), slices.DeleteFunc(peers, after)
	}
	margin := max(to.Sub(in.Start)/12, 30*time.Second)
	if last := prefixes[len(prefixes)-1]; last.Count == 0 || !last.Time.Before(to) {
		to = last.Time.Add(margin)
	}
	draw := func(caption, key string, points []chart.Point) doc.Figure {
		return chart.Steps(caption+cut, in.Start.Add(-margin), to, []chart.Series{{Key: doc.Key{Label: key, Tone: doc.Bad}, Points: points}})
	}
	if in.PrefixCount > 1 {
		blocks = append(blocks, draw("Prefixes affected", "Prefixes to which some peer in sight held a route of this incident", prefixes))
	}
	return append(blocks, draw("Peers affected", "Peers in sight that held a route of this incident", peers))
}

// bySource has a row for each source that could have seen an incident, if there are several.
func (b Builder) bySource(in *detect.Incident) []doc.Block {
	if len(in.BySource) < 2 {
		return nil
	}
	t := doc.NewTable("Source", "First seen", "Prefixes#", "Peers#", "Feeding networks that carried it#")
	for _, v := range shown(b, in.BySource) {
		first := doc.Styled(doc.Quiet, "saw nothing")
		if v.Start != nil {
			first = doc.Plain(timeOfDay(*v.Start, in.Start))
		}
		networks := number(v.Networks)
		if v.FeedingNetworks > 0 {
			networks = doc.Fill("{} of {}", networks, number(v.FeedingNetworks))
		}
		t.Row(doc.Plain(v.Source), first, number(v.Prefixes), number(v.Peers), networks)
	}
	return fold("sources", "What each source saw", b.table(t, len(in.BySource))...)
}
