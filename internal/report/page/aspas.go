package page

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

const namedProviders = 40

// ASPAs is the report on the providers of some ASes. Given is true if the user
// proposed the ASPA, and false if the audit suggested it.
func (b Builder) ASPAs(f study.Filter, audits []*study.ASPAAudit, given bool) *doc.Document {
	d := &doc.Document{Title: "ASPA audit", Scope: b.Scope(f)}
	for _, a := range audits {
		d.Add(doc.Heading{Text: b.namedAS(a.AS).String()})
		d.Add(b.aspaAudit(a, given)...)
	}
	return d
}

func (b Builder) aspaAudit(a *study.ASPAAudit, given bool) []doc.Block {
	blocks := []doc.Block{doc.Paragraph(publishedASPA(a))}
	if a.Paths == 0 {
		return append(blocks, doc.Paragraph(doc.Plainf("No path was seen on which another network took routes from AS%d, so an ASPA cannot be tested.", a.AS)))
	}
	if a.DisputedPaths > 0 {
		blocks = append(blocks, doc.Paragraph(doc.Fill("No provider is taken from {} of medium or high incidents: {}.",
			doc.Plain(human.Count(a.DisputedPaths, "path")), listOf(a.Incidents, namedASes, doc.Plain))))
	}
	if len(a.Proposed) == 0 {
		return append(blocks, doc.Paragraph(doc.Plain("Nothing else shows a provider, so no ASPA is suggested.")))
	}
	if len(a.Neighbors) > 0 {
		blocks = append(blocks, b.providerTable(a)...)
	}
	providers := listOf(a.Proposed, namedProviders, ASN)
	if a.Proposed[0] == 0 {
		providers = doc.Plain("AS0, that is, no provider at all")
	}
	tried := human.Count(a.Paths, "path") + " seen"
	if a.Sampled {
		tried = "the " + human.Count(a.Paths, "path") + " with most prefixes"
	}
	note := doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: doc.Fill("The {} ASPA lists {}. Of {}, it would make {} invalid if every network verified paths.",
		doc.Plain(proposal(given)), providers, doc.Plain(tried), doc.Plain(noneOr(len(a.Rejected))))}
	if len(a.Rejected) == 0 {
		blocks = append(blocks, note)
	} else {
		note.Tone = doc.Warning
		blocks = append(append(blocks, note), b.rejections(a)...)
	}
	return append(blocks, doc.Aside(doc.Plain("A backup provider that carried no routes in this time does not show here. List it in the ASPA too.")))
}

func proposal(given bool) string {
	if given {
		return "proposed"
	}
	return "suggested"
}

func noneOr(n int) string {
	if n == 0 {
		return "none"
	}
	return human.Number(n)
}

func publishedASPA(a *study.ASPAAudit) doc.Text {
	switch {
	case a.Data.Snapshot == "":
		return doc.Plainf("There is no RPKI data to say whether AS%d publishes an ASPA.", a.AS)
	case a.Published == nil:
		return doc.Plainf("AS%d publishes no ASPA.", a.AS)
	}
	text := doc.Fill("Its ASPA lists {}.", listOf(a.Published, namedProviders, ASN))
	missing := slices.DeleteFunc(slices.Clone(a.Neighbors), func(n audit.Neighbor) bool { return n.Published || n.Paths == 0 || n.Basis == audit.NoBasis })
	if len(missing) > 0 {
		text = doc.Fill("{} It lacks {}, seen to act as a provider.", text, listOf(missing, namedProviders, func(n audit.Neighbor) doc.Text { return ASN(n.AS) }))
	}
	return text
}

func (b Builder) providerTable(a *study.ASPAAudit) []doc.Block {
	reasons := map[audit.Basis]string{
		audit.ByRelationships: "a provider in the relationship data",
		audit.ByTransit:       "passed its routes on to providers or peers",
		audit.Possible:        "passed its routes on; may be a peer or a customer",
		audit.NoBasis:         "not seen to act as a provider",
	}
	t := doc.NewTable("Provider~", "Paths#", "Published", "Proposed", "Why~")
	for _, n := range shown(b, a.Neighbors) {
		published := yes(n.Published)
		if a.Data.Snapshot == "" {
			published = doc.Styled(doc.Quiet, "unknown")
		}
		t.Row(b.Network(n.AS), number(n.Paths), published, yes(n.Proposed), doc.Plain(reasons[n.Basis]))
	}
	return b.table(t, len(a.Neighbors))
}

func (b Builder) rejections(a *study.ASPAAudit) []doc.Block {
	t := doc.NewTable("Would be invalid~", "Prefix", "Peers#", "Rejected by")
	for _, r := range shown(b, a.Rejected) {
		by := doc.Plain("the observer")
		if r.By != 0 {
			by = ASN(r.By)
		}
		if r.Incident != "" {
			by = doc.Fill("{} (incident {})", by, doc.Plain(r.Incident))
		}
		t.Row(path(r.Hops, a.AS), andOthers(prefix(r.Prefix), r.Prefixes-1), number(r.Peers), by)
	}
	return append(b.table(t, len(a.Rejected)), doc.Aside(doc.Plain("Each of these paths is either a leak or a hijack that the ASPA would stop, or goes through a provider that is missing from the ASPA.")))
}

// SPLs is the report on the prefix lists of some ASes. Given is as for [Builder.ASPAs].
func (b Builder) SPLs(f study.Filter, audits []*study.SPLAudit, given bool) *doc.Document {
	d := &doc.Document{Title: "Signed Prefix List audit", Scope: b.Scope(f)}
	for _, a := range audits {
		d.Add(doc.Heading{Text: b.namedAS(a.AS).String()})
		if !a.HasDump {
			d.Add(updatesOnly())
		}
		d.Add(b.splAudit(a, given)...)
	}
	return d
}

func (b Builder) splAudit(a *study.SPLAudit, given bool) []doc.Block {
	var announced, invalid, unlisted int
	for _, p := range a.Prefixes {
		if p.Peers > 0 {
			announced++
		}
		if p.Peers > 0 && !p.Published {
			unlisted++
		}
		if p.Invalid {
			invalid++
		}
	}
	published := fmt.Sprintf("No prefix list of AS%d is known.", a.AS)
	if a.Published != nil {
		published = fmt.Sprintf("Its prefix list has %s, and lacks %s of those that it announced.", human.Count(len(a.Published), "prefix"), noneOr(unlisted))
	}
	if len(a.Prefixes) == 0 {
		return []doc.Block{doc.Paragraph(doc.Plain(published + " It was not seen to originate anything."))}
	}
	note := doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: doc.Plainf("The %s list has %s. Of %s announced, it would make %s invalid.",
		proposal(given), human.Count(len(a.Proposed), "prefix"), human.Count(announced, "prefix"), noneOr(invalid))}
	if invalid > 0 {
		note.Tone = doc.Warning
	}
	return append([]doc.Block{doc.Paragraph(doc.Plain(published)), note}, b.listedTable(a.Prefixes)...)
}

// listedTable puts the prefixes that would be invalid first.
func (b Builder) listedTable(prefixes []audit.ListedPrefix) []doc.Block {
	var invalid, others []audit.ListedPrefix
	for _, p := range prefixes {
		if p.Invalid {
			invalid = append(invalid, p)
		} else {
			others = append(others, p)
		}
	}
	t := doc.NewTable("Prefix", "Peers#", "Published", "Proposed", "Would be", "Remark~")
	for _, p := range shown(b, append(invalid, others...)) {
		outcome := state("valid")
		remark := p.Objection
		if p.Invalid {
			outcome = state("invalid")
		}
		if p.Peers == 0 {
			outcome = doc.Styled(doc.Quiet, "-")
			remark = cmp.Or(remark, "not seen announced")
		}
		t.Row(prefix(p.Prefix), number(p.Peers), yes(p.Published), yes(p.Proposed), outcome, doc.Plain(remark))
	}
	return b.table(t, len(prefixes))
}
