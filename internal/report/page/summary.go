package page

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/chart"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	maxBars = 60
	// shortestChart keeps a router's first table, which arrives within a second, from being one wide bar.
	shortestChart = 10 * time.Minute
)

// Summary is the report that describes a data set.
func (b Builder) Summary(f study.Filter, s *study.Summary) *doc.Document {
	d := &doc.Document{Title: "Summary", Scope: b.Scope(f)}
	if s.Rows == 0 {
		d.Add(doc.Lead(doc.Plain("The data set holds no routes for this time.")))
		return d
	}
	d.Add(doc.Lead(doc.Plain(Capital(Watched(s)) + ".")))
	if len(f.AS)+len(f.Prefixes) > 0 {
		d.Add(doc.Aside(doc.Plain("The ASes and prefixes above select only the incidents. All other figures are of every route in this time.")))
	}
	d.Add(incidentFacts(s, f.Window))
	d.Add(OverTime(s)...)
	d.Add(doc.Heading{Text: "Routes"}, routeFacts(s), doc.Heading{Text: "Verdicts"})
	d.Add(verdictTable(s), HowEventsCount())
	d.Add(doc.Heading{Text: "Validated against"}, ContextFacts(s.Data))
	d.Add(Warnings(s)...)
	return d
}

// HowEventsCount goes under the figures that count verdicts.
func HowEventsCount() doc.Block {
	return doc.Aside(doc.Plain("Every announcement and table dump entry is counted, so a route that is sent again counts again. Withdrawals have no verdict."))
}

// Watched says how much a summary covers.
func Watched(s *study.Summary) string {
	from := human.Count(s.Peers, "peer")
	if s.Peers == 0 {
		from = "the own routes"
	}
	return fmt.Sprintf("%s for %s from %s of %s, %s to %s UTC", human.Count(s.Rows, "route event"), human.Count(s.IPv4Prefixes+s.IPv6Prefixes, "prefix"),
		from, listOf(s.Sources, 3, doc.Plain), Timestamp(s.First), timeOfDay(s.Last, s.First))
}

// incidentFacts are the numbers of hijacks, leaks and route events that fail a check.
func incidentFacts(s *study.Summary, w study.Window) doc.Facts {
	return append(doc.Facts{
		{Label: "Suspected hijacks", Value: doc.Link(IncidentsPath(w, "kind", "hijack"), human.Number(s.Hijacks.Total())), Remark: tallyOfKind(s.Incidents, detect.Hijack, s.Hijacks)},
		{Label: "Suspected leaks", Value: doc.Link(IncidentsPath(w, "kind", "leak"), human.Number(s.Leaks.Total())), Remark: tallyOfKind(s.Incidents, detect.Leak, s.Leaks)},
	}, failedChecks(s)...)
}

func failedChecks(s *study.Summary) doc.Facts {
	judged := s.Events["announce"] + s.Events["dump"]
	share := func(label string, n int64, checked bool, needs string) doc.Fact {
		if !checked && n == 0 {
			return doc.Fact{Label: label, Value: doc.Styled(doc.Quiet, "unchecked"), Remark: "needs " + needs}
		}
		return doc.Fact{Label: label, Value: number(n), Remark: percent(n, judged) + " of checked route events"}
	}
	return doc.Facts{share("Invalid by the RPKI", s.Ineligible, s.Snapshots > 0, "--rpki"), share("With a valley", s.Valleys, s.Data.Links > 0, "--as-rel")}
}

// IncidentsPath returns the console's address for the incidents of a window,
// with one more parameter.
func IncidentsPath(w study.Window, name, value string) string {
	values := url.Values{name: {value}}
	for bound, t := range map[string]time.Time{"from": w.From, "to": w.To} {
		if !t.IsZero() {
			values.Set(bound, t.UTC().Format(time.RFC3339))
		}
	}
	return "/incidents?" + values.Encode()
}

// OverTime draws when the incidents began. Those of low severity get a chart of
// their own: they are so many that the others' bars would be too short to see.
func OverTime(s *study.Summary) (blocks []doc.Block) {
	first := s.Last.Add(-max(s.Last.Sub(s.First), shortestChart))
	interval := chart.Interval(s.Last.Sub(first), maxBars)
	from, to := first.Truncate(interval), s.Last.Truncate(interval).Add(interval)
	began := func(level detect.Severity) chart.Series {
		counts := map[time.Time]int{}
		for i := range s.Incidents {
			if in := &s.Incidents[i]; in.Severity == level && !in.Start.Before(from) && in.Start.Before(to) {
				counts[in.Start.UTC().Truncate(interval)]++
			}
		}
		series := chart.Series{Key: doc.Key{Label: level.String(), Tone: severityTone(level)}}
		for _, t := range slices.SortedFunc(maps.Keys(counts), time.Time.Compare) {
			series.Points = append(series.Points, chart.Point{Time: t, Count: counts[t]})
		}
		return series
	}
	high, medium, low := began(detect.High), began(detect.Medium), began(detect.Low)
	if len(high.Points)+len(medium.Points) > 0 {
		blocks = append(blocks, chart.Bars("New incidents of high and medium severity per "+Duration(interval), from, to, interval, []chart.Series{high, medium}))
	}
	if len(low.Points) > 0 {
		blocks = append(blocks, chart.Bars("New incidents of low severity per "+Duration(interval), from, to, interval, []chart.Series{low}))
	}
	return blocks
}

func routeFacts(s *study.Summary) doc.Facts {
	facts := doc.Facts{
		{Label: "Announcements", Value: number(s.Events["announce"])},
		{Label: "Withdrawals", Value: number(s.Events["withdraw"])},
		{Label: "Dump entries", Value: number(s.Events["dump"])},
		{Label: "Revalidated", Value: number(s.Events["rescore"])},
		{Label: "Prefixes", Value: number(s.IPv4Prefixes + s.IPv6Prefixes), Remark: human.Number(s.IPv6Prefixes) + " IPv6"},
		{Label: "Origin ASes", Value: number(s.Origins)},
	}
	if s.Inputs > 0 {
		facts = append(facts, doc.Fact{Label: "Input files", Value: number(s.Inputs)})
	}
	return facts
}

// check is one of the checks, with how many routes got each state.
type check struct {
	name   string
	counts map[string]int64
}

func checks(s *study.Summary) []check {
	return []check{{"Origin (ROV)", s.ROV}, {"Path (ASPA)", s.ASPA}, {"Prefix list (SPL)", s.SPL}, {"Only to customer (OTC)", s.OTC}}
}

// states returns the states that occur, the commonest first, and their total.
func (c check) states() (names []string, total int64) {
	for name, n := range c.counts {
		if n > 0 {
			names = append(names, name)
			total += n
		}
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(c.counts[b], c.counts[a]), cmp.Compare(a, b)) })
	return names, total
}

func verdictTable(s *study.Summary) doc.Table {
	t := doc.NewTable("Check", "State", "Events#", "Share#")
	for _, c := range checks(s) {
		names, total := c.states()
		for _, name := range names {
			t.Row(doc.Plain(c.name), state(name), number(c.counts[name]), doc.Plain(percent(c.counts[name], total)))
		}
	}
	return t
}

// VerdictShares draws a bar for each check that gave any route a verdict.
func VerdictShares(s *study.Summary) (blocks []doc.Block) {
	for _, c := range checks(s) {
		names, total := c.states()
		if c.counts["unchecked"]+c.counts["absent"] == total {
			continue
		}
		var shares []chart.Share
		for _, name := range names {
			label := fmt.Sprintf("%s %s (%s)", spaced(name), percent(c.counts[name], total), human.Number(c.counts[name]))
			shares = append(shares, chart.Share{Key: doc.Key{Label: label, Tone: stateTone(name)}, Count: uint64(c.counts[name])})
		}
		blocks = append(blocks, chart.Shares(c.name, shares))
	}
	return blocks
}

// ContextFacts describe the RPKI data and the relationships.
func ContextFacts(data study.DataSummary) doc.Facts {
	none := doc.Styled(doc.Quiet, "none")
	facts := doc.Facts{{Label: "RPKI data", Value: none}}
	if data.Snapshot != "" {
		facts = doc.Facts{
			{Label: "ROA payloads", Value: number(data.VRPs), Remark: dated(data.SnapshotTime)},
			{Label: "ASPAs", Value: number(data.ASPAs)},
			{Label: "Prefix lists", Value: number(data.PrefixLists)},
		}
	}
	if data.Links == 0 {
		return append(facts, doc.Fact{Label: "AS relationships", Value: none})
	}
	return append(facts, doc.Fact{Label: "AS relationships", Value: number(data.Links), Remark: dated(data.LinksTime)})
}

func dated(t time.Time) string {
	if t.Unix() <= 0 {
		return "undated"
	}
	return "of " + t.UTC().Format("2006-01-02 15:04")
}

// Warnings say why a summary's figures may be incomplete or misleading.
func Warnings(s *study.Summary) (blocks []doc.Block) {
	if s.DamagedInputs > 0 {
		blocks = append(blocks, doc.Note{Label: "Damaged input", Tone: doc.Warning,
			Text: doc.Plainf("%s could be read only in part. The SQL view \"inputs\" names them.", human.Count(s.DamagedInputs, "file"))})
	}
	if s.Anachronistic > 0 {
		blocks = append(blocks, doc.Note{Label: "RPKI data from another time", Tone: doc.Warning,
			Text: doc.Plainf("For %s, the RPKI data is from more than a week earlier or later. Those verdicts do not count as evidence for an incident.", human.Count(s.Anachronistic, "route event"))})
	}
	return blocks
}
