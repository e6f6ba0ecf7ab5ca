package page

import (
	"fmt"
	"time"

	"github.com/leakscope/leakscope/internal/report/adoption"
	"github.com/leakscope/leakscope/internal/report/chart"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	adoptionBasis = "Each adopter is taken to publish an ASPA with its providers by the AS relationships, and each verifier to reject invalid paths. " +
		"Those relationships are inferred, and they also found the leaks, so a wrong one can make both a leak and its cure."
	// bestASes is how many ASes each ranking shows to people.
	bestASes = 10
)

// AdoptionCaveats returns all that a reader of the ASPA study must know, the label first.
func AdoptionCaveats(a *study.Adoption) []string {
	caveats := []string{whatIfHeading + ". " + adoptionBasis}
	if text := Uncovered(a.Coverage); text != "" {
		caveats = append(caveats, text)
	}
	return append(caveats, adoptionLimits(a)...)
}

func adoptionLimits(a *study.Adoption) (texts []string) {
	var guessedLeaks, guessedPaths, incomplete int
	for _, leak := range a.Leaks {
		guessedPaths += leak.PathsGuessed
		if leak.PathsGuessed > 0 {
			guessedLeaks++
		}
		if leak.Incomplete && leak.Paths > 0 {
			incomplete++
		}
	}
	if guessedPaths > 0 {
		texts = append(texts, fmt.Sprintf("Stopping %s of %s rests on a guess at a link that the relationships lack.",
			human.Count(guessedPaths, "path"), human.Count(guessedLeaks, "leak")))
	}
	if n := len(a.WithoutProviders); n > 0 {
		texts = append(texts, fmt.Sprintf("No provider is known for %s (%s). Such an ASPA is taken to rule out only known customers and peers.",
			human.Count(n, "adopter"), listOf(a.WithoutProviders, 3, ASN)))
	}
	if n := a.Total.NotTried; n > 0 {
		texts = append(texts, fmt.Sprintf("%s could not be tried: no leaked path is stored any more, or each has an AS_SET.", human.Count(n, "leak")))
	}
	if incomplete > 0 {
		texts = append(texts, fmt.Sprintf("For %s, the store has routes for only some of the prefixes, so the outcome is for those alone.", human.Count(incomplete, "leak")))
	}
	return texts
}

// Adoption shows the ASPA study.
func (b Builder) Adoption(f study.Filter, a *study.Adoption) *doc.Document {
	d := &doc.Document{Title: "ASPA study", Scope: b.Scope(f)}
	if !a.Data.LinksTime.IsZero() {
		d.Scope = doc.Fill("{} · AS relationships of {}", d.Scope, doc.Plain(a.Data.LinksTime.UTC().Format(time.DateOnly)))
	}
	d.Add(adoptionLead(a), doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: doc.Plain(adoptionBasis)})
	d.Add(Coverage(a.Coverage)...)
	d.Add(doc.Facts{groupFact("Adopters", a.Adopters), groupFact("Verifiers", a.Verifiers), publishedFact(a.Data)})
	if a.Total.Leaks == 0 {
		return d
	}
	for _, text := range adoptionLimits(a) {
		d.Add(doc.Aside(doc.Plain(text)))
	}
	d.Add(adoptionTotals(a)...)
	d.Add(adoptionCurve(a)...)
	d.Add(b.gains("ASes whose ASPA would stop the most", "Each AS is tried as the only adopter.", a.Alone)...)
	if a.Adopters.Kind != "all" {
		d.Add(b.gains("ASes that would add the most", "Each AS is tried as the one further adopter.", a.Next)...)
	}
	leaks := doc.NewTable("ID", "Severity", "Type#", "Leaker", "Start (UTC)", "Paths#", "Stopped#", "Outcome")
	for _, l := range shown(b, a.Leaks) {
		tone := map[adoption.Outcome]doc.Tone{adoption.Stopped: doc.Good, adoption.PartlyStopped: doc.Warning, adoption.NotStopped: doc.Bad, adoption.NotTried: doc.Faint}[l.Outcome]
		leaks.Row(doc.Link("/incidents/"+l.ID, l.ID), severity(l.Severity), number(l.Type), b.Network(l.Leaker), doc.Plain(Timestamp(l.Start)),
			number(l.Paths), number(l.PathsStopped), doc.Label(tone, spaced(string(l.Outcome))))
	}
	d.Add(doc.Heading{Text: "Leaks"})
	d.Add(b.table(leaks, len(a.Leaks))...)
	return d
}

func adoptionLead(a *study.Adoption) doc.Lead {
	t := a.Total
	switch {
	case a.Coverage.None:
		return doc.Lead(doc.Plain("There is no data to study."))
	case t.Leaks == 0:
		return doc.Lead(doc.Plain("No leak was found, so there is nothing to try."))
	case t.NotTried == t.Leaks:
		return doc.Lead(doc.Plainf("%s found, but no path that could be tried.", human.Count(t.Leaks, "leak")))
	}
	var partly string
	if t.PartlyStopped > 0 {
		partly = fmt.Sprintf(", and %s on only some", human.Number(t.PartlyStopped))
	}
	return doc.Lead(doc.Plainf("ASPA would have stopped %s of %s on every path%s. That is %s of %s (%s).",
		human.Number(t.Stopped), human.Count(t.Leaks, "leak"), partly,
		human.Number(t.PathsStopped), human.Count(t.Paths, "leaked path"), percent(t.PathsStopped, t.Paths)))
}

func groupFact(label string, g adoption.Group) doc.Fact {
	switch g.Kind {
	case "all":
		return doc.Fact{Label: label, Value: doc.Plain("all ASes")}
	case "top":
		return doc.Fact{Label: label, Value: doc.Plain("top " + human.Number(g.Count)), Remark: "by customer cone: " + listOf(g.AS, 3, ASN).String()}
	}
	return doc.Fact{Label: label, Value: doc.Plain(human.Count(g.Count, "AS")), Remark: listOf(g.AS, 3, ASN).String()}
}

func publishedFact(data study.DataSummary) doc.Fact {
	if data.Snapshot == "" {
		return doc.Fact{Label: "Real ASPAs", Value: doc.Plain("not known"), Remark: "no RPKI data of that time"}
	}
	return doc.Fact{Label: "Real ASPAs", Value: number(data.ASPAs), Remark: "they stay as published"}
}

func countsTable(first string) doc.Table {
	return doc.NewTable(first, "Leaks#", "Stopped#", "Partly#", "Not stopped#", "Not tried#", "Paths#", "Paths stopped#")
}

func countsRow(t *doc.Table, first doc.Text, c adoption.Counts) {
	t.Row(first, number(c.Leaks), number(c.Stopped), number(c.PartlyStopped), number(c.NotStopped), number(c.NotTried),
		number(c.Paths), doc.Plain(percent(c.PathsStopped, c.Paths)))
}

func adoptionTotals(a *study.Adoption) []doc.Block {
	types, severities := countsTable("Type"), countsTable("Severity")
	for _, t := range a.ByType {
		countsRow(&types, doc.Plainf("%d %s", t.Type, spaced(t.Class.String())), t.Counts)
	}
	countsRow(&types, doc.Plain("all"), a.Total)
	for _, s := range a.BySeverity {
		countsRow(&severities, severity(s.Severity), s.Counts)
	}
	return []doc.Block{
		doc.Heading{Text: "By RFC 7908 type"}, types,
		doc.Aside(doc.Plain("No ASPA can stop type 6, whose paths are clean. Type 5 changes the origin, so it is reported as a hijack.")),
		doc.Heading{Text: "By severity"}, severities,
	}
}

func adoptionCurve(a *study.Adoption) []doc.Block {
	table := doc.NewTable("Adopters#", "Leaks stopped#", "Share#", "Partly#", "Paths stopped#", "Share#")
	leaks := chart.Line{Key: doc.Key{Label: "of leaks stopped on every path", Tone: doc.Good}}
	paths := chart.Line{Key: doc.Key{Label: "of paths stopped", Tone: doc.Info}}
	var steps []int
	for _, p := range a.Curve {
		table.Row(number(p.Adopters), number(p.Stopped), doc.Plain(percent(p.Stopped, p.Leaks)), number(p.PartlyStopped),
			number(p.PathsStopped), doc.Plain(percent(p.PathsStopped, p.Paths)))
		steps = append(steps, p.Adopters)
		leaks.Shares = append(leaks.Shares, float64(p.Stopped)/float64(p.Leaks))
		paths.Shares = append(paths.Shares, float64(p.PathsStopped)/float64(max(p.Paths, 1)))
	}
	order := "the largest customer cone first"
	if a.Adopters.Kind == "list" {
		order = "in the order of the list"
	}
	return []doc.Block{
		doc.Heading{Text: "By number of adopters"},
		chart.Curve("What-if: the share that is stopped, by number of adopters", steps, []chart.Line{paths, leaks}), table,
		doc.Aside(doc.Plainf("Adopters join %s, and the verifiers stay the same. With none, only the ASPAs that were published at the time count.", order)),
	}
}

func (b Builder) gains(heading, how string, gains []adoption.Gain) []doc.Block {
	if len(gains) == 0 {
		return []doc.Block{doc.Heading{Text: heading}, doc.Paragraph(doc.Plain(how + " None stops a further path."))}
	}
	table := doc.NewTable("AS", "More leaks stopped#", "More paths stopped#")
	for _, gain := range gains[:min(len(gains), bestASes)] {
		table.Row(b.Network(gain.AS), number(gain.Leaks), number(gain.Paths))
	}
	return []doc.Block{doc.Heading{Text: heading}, table, doc.Aside(doc.Plain(how + " Several may stop the same path, so the rows do not add up."))}
}
