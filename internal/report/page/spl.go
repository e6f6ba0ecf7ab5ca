package page

import (
	"cmp"
	"fmt"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// SPLs is the report on the prefix lists of some ASes. Given is as for [Builder.ASPAs].
func (b Builder) SPLs(f study.Filter, audits []*study.SPLAudit, given bool) *doc.Document {
	d := &doc.Document{Title: "Signed Prefix List audit", Scope: b.Scope(f)}
	for _, a := range audits {
		d.Add(doc.Heading{Text: b.namedAS(a.AS).String()})
		d.Add(caveats(a.Caveats)...)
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
	blocks := []doc.Block{doc.Paragraph(doc.Plain(published)), note}
	if a.First != "" {
		blocks = append(blocks, notYet(a.First))
	}
	return append(blocks, b.listedTable(a.Prefixes)...)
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
	b = b.list("prefixes")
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
