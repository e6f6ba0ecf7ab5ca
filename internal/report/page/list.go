package page

import (
	"fmt"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const whatIfRemark = "The ASPA what-if is not a verdict. It names the fewest ASes that would have had to publish an ASPA " +
	"for the leak's example paths to be rejected. The report on a single incident tries more of its paths."

// List is the report on the incidents of the filter's kind. It counts all, and
// lists entries, which are the first of them, folded.
func (b Builder) List(f study.Filter, c study.Coverage, all []detect.Incident, entries []study.Entry) *doc.Document {
	title, noun := "Hijacks", "suspected hijack"
	if f.Kind == detect.Leak {
		title, noun = "Route leaks", "suspected leak"
	}
	d := &doc.Document{Title: title, Scope: b.Scope(f)}
	if len(all) == 0 {
		if !c.None {
			d.Add(doc.Lead(doc.Plainf("No %ss.", noun)))
		}
		d.Add(Coverage(c)...)
		return d
	}
	d.Add(doc.Lead(doc.Plain(tally(study.Count(all, f.Kind), noun) + ", the highest score first.")))
	d.Add(b.kindTable(f.Kind, entries, len(all))...)
	d.Add(PartialScores(shown(b, entries))...)
	d.Add(Coverage(c)...)
	if f.Kind == detect.Leak {
		d.Add(doc.Aside(doc.Plain(whatIfRemark)))
	}
	return d
}

// tally writes "12 leaks (1 high, 11 low)".
func tally(t study.Tally, noun string) string {
	if t.Total() == 0 {
		return "no " + noun + "s"
	}
	return fmt.Sprintf("%s (%s)", human.Count(t.Total(), noun), bySeverity(t))
}

func bySeverity(t study.Tally) string {
	var parts []doc.Text
	for i, n := range []int{t.High, t.Medium, t.Low} {
		if n > 0 {
			parts = append(parts, doc.Plainf("%s %s", human.Number(n), detect.High-detect.Severity(i)))
		}
	}
	return doc.Join(parts, ", ").String()
}

// kindTable has the columns that suit one kind. Its entries are the first of total incidents.
func (b Builder) kindTable(kind detect.Kind, entries []study.Entry, total int) []doc.Block {
	entries = shown(b, entries)
	t := doc.NewTable("ID", "Severity", "Score#", "Class", "Suspect~", "Victim~", "Prefix", "Peers#", "Start", "Lasted")
	if kind == detect.Leak {
		t = doc.NewTable("ID", "Severity", "Score#", "Suspect~", "From", "To", "Prefixes#", "Peers#", "Start", "Lasted", "ASPA what-if~")
	}
	for i := range entries {
		e := &entries[i]
		row := []doc.Text{incidentID(e.ID), severityLabels(&e.Incident), score(&e.Incident)}
		if kind == detect.Leak {
			t.Row(append(row, b.suspects(&e.Incident), neighborCell(&e.Incident, e.FromAS), neighborCell(&e.Incident, e.ToAS), number(e.PrefixCount),
				number(e.Peers), doc.Plain(Timestamp(e.Start)), lasted(&e.Incident), shortWhatIf(e.WhatIf))...)
		} else {
			t.Row(append(row, doc.Plain(e.Class.String()), b.suspects(&e.Incident), b.victim(&e.Incident), firstPrefix(&e.Incident),
				number(e.Peers), doc.Plain(Timestamp(e.Start)), lasted(&e.Incident))...)
		}
	}
	blocks := []doc.Block{withCauses(t, entries)}
	counted := study.Counted(entries)
	if counted > len(entries) {
		blocks = append(blocks, doc.Aside(doc.Plainf("Folded under others with the same cause: %s. The report on a leading incident lists them.",
			human.Count(counted-len(entries), "incident"))))
	}
	return append(blocks, b.firstOf(counted, total)...)
}

// Table lists incidents of both kinds. Follow it with [PartialScores].
func (b Builder) Table(entries []study.Entry) doc.Table {
	t := doc.NewTable("Severity", "Score#", "Incident", "Suspect~", "Victim~", "Prefixes", "Peers#", "Start", "Lasted~")
	for i := range entries {
		in := &entries[i].Incident
		name := append(doc.Link("/incidents/"+in.ID, className(in)), causeCaptions(&entries[i])...)
		t.Row(severityLabels(in), score(in), name, b.suspects(in), b.victim(in),
			firstPrefix(in), number(in.Peers), doc.Plain(Timestamp(in.Start)), lasted(in))
	}
	return t
}

func className(in *detect.Incident) string {
	switch in.Class {
	case detect.Origin, detect.Subprefix:
		return Capital(in.Class.String()) + " hijack"
	case detect.ForgedOrigin, detect.ForgedOriginSubprefix, detect.Squat:
		return Capital(spaced(in.Class.String()))
	case detect.MoreSpecifics:
		return "Leak of more-specifics"
	}
	if typeUnsure(in) {
		return "Route leak, type unsure"
	}
	return fmt.Sprint("Route leak, type ", in.Class.LeakType())
}

// severityLabels is an incident's severity, with its state unless that is new, or else whether the ignore list matches it.
func severityLabels(in *detect.Incident) doc.Text {
	if badge := StateBadge(in); badge != nil {
		return doc.Fill("{} {}", severity(in.Severity), badge)
	}
	return severity(in.Severity)
}

func neighborCell(in *detect.Incident, as *rib.ASN) doc.Text {
	switch {
	case as == nil:
		return doc.Styled(doc.Quiet, "-")
	case guessed(in, as):
		return doc.Fill("{} {}", ASN(*as), doc.Styled(doc.Caption, "(guessed link)"))
	}
	return ASN(*as)
}

func (b Builder) victim(in *detect.Incident) doc.Text {
	if len(in.VictimAS) == 0 {
		return doc.Styled(doc.Quiet, "-")
	}
	return b.captioned(in.VictimAS[0], victimCount(in)-1)
}

func firstPrefix(in *detect.Incident) doc.Text {
	if len(in.Prefixes) == 0 {
		return number(in.PrefixCount)
	}
	return andOthers(prefix(in.Prefixes[0]), in.PrefixCount-1)
}

func andOthers(first doc.Text, others int) doc.Text {
	if others < 1 {
		return first
	}
	return doc.Fill("{} +{}", first, number(others))
}

func lasted(in *detect.Incident) doc.Text {
	if rest, found := remnantOf(in); found {
		return doc.Fill("{} {}", doc.Plain(Duration(rest.since.Sub(in.Start))), doc.Styled(doc.Caption, rest.exception(in)))
	}
	if in.UnseenSince != nil {
		return doc.Plain(notSeenSince(in))
	}
	if in.End == nil {
		return doc.Plain("ongoing")
	}
	if how := outlasted(in); how != "" {
		return doc.Plainf("%s, then %s", Duration(in.End.Sub(in.Start)), how)
	}
	return doc.Plain(Duration(in.End.Sub(in.Start)))
}

func shortWhatIf(w *study.WhatIf) doc.Text {
	switch {
	case w == nil:
		return doc.Plain("none: more-specifics on clean paths")
	case w.Stopped == 0:
		return doc.Plain("not stopped")
	case len(w.Publishers) == 0:
		return doc.Plain("already published")
	}
	return andOthers(ASN(w.Publishers[0]), len(w.Publishers)-1)
}

// descriptions describes each incident with its evidence, for a report that is read
// in a mail or a file and so has no links to the incidents.
func (b Builder) descriptions(entries []study.Entry) (blocks []doc.Block) {
	for i := range entries {
		e := &entries[i]
		var reasons []string
		for _, evidence := range e.Evidence {
			reasons = append(reasons, fmt.Sprintf("%s (%+d)", evidence.Text, evidence.Weight))
		}
		blocks = append(blocks,
			doc.Heading{Text: fmt.Sprintf("%s: %s, score %s, ID %s", Headline(&e.Incident), e.Severity, score(&e.Incident), e.ID), Minor: true},
			doc.Paragraph(b.Describe(&e.Incident)),
			doc.Aside(doc.Fill("Evidence: {}.", listOf(reasons, 4, doc.Plain))))
		if e.WhatIf != nil {
			blocks = append(blocks, doc.Aside(doc.Fill("What-if, not a verdict: {}", b.whatIf(e))))
		}
		if cause := causeOf(e); len(cause) > 0 {
			blocks = append(blocks, doc.Aside(doc.Fill("Same cause: {}.", cause)))
		}
	}
	return blocks
}
