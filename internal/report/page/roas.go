package page

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const namedReplacements = 12

// ROAs is the report on the use of maxLength.
func (b Builder) ROAs(f study.Filter, a *study.ROAAudit, totalsOnly bool) *doc.Document {
	d := b.onRPKI("ROA audit", f, a.Published.Time())
	if totalsOnly {
		d.Add(roaTotals(a)...)
	} else {
		d.Add(b.roaAudit(a)...)
	}
	return d
}

// Unsigned is the part of that report on routes without a matching ROA.
func (b Builder) Unsigned(f study.Filter, a *study.ROAAudit) *doc.Document {
	d := b.onRPKI("ROA audit", f, a.Published.Time())
	d.Add(caveats(a.Caveats)...)
	if len(a.Unauthorised) == 0 {
		d.Add(doc.Paragraph(doc.Plain("No route was seen that lacks a matching ROA.")))
	}
	d.Add(b.unauthorised(a)...)
	return d
}

func (b Builder) onRPKI(title string, f study.Filter, date time.Time) *doc.Document {
	return &doc.Document{Title: title, Scope: doc.Fill("{} · RPKI data {}", b.Scope(f), doc.Plain(dated(date)))}
}

func roaTotals(a *study.ROAAudit) []doc.Block {
	t := a.Totals
	if t.Payloads == 0 {
		return append([]doc.Block{doc.Paragraph(doc.Plain("No ROA payloads."))}, caveats(a.Caveats)...)
	}
	blocks := []doc.Block{doc.Facts{
		{Label: "ROA payloads", Value: number(t.Payloads), Remark: human.Number(t.Unseen) + " with no route seen"},
		{Label: "Use maxLength", Value: doc.Plain(percent(t.WithMaxLength, t.Payloads)), Remark: human.Number(t.WithMaxLength) + " of " + human.Number(t.Payloads)},
		{Label: "Of those, loose", Value: doc.Plain(percent(t.Loose, t.Judged)), Remark: human.Number(t.Loose) + " of " + human.Number(t.Judged) + " with a route seen"},
		{Label: "Open to a forged-origin subprefix hijack", Value: doc.Plain(percent(t.Open, t.Judged)), Remark: human.Number(t.Open) + " of " + human.Number(t.Judged)},
	}}
	return append(blocks, caveats(a.Caveats)...)
}

func (b Builder) roaAudit(a *study.ROAAudit) []doc.Block {
	blocks := roaTotals(a)
	if a.ByAS != nil && a.Totals.Loose > 0 {
		blocks = append(append(blocks, doc.Heading{Text: "ASes with loose ROAs", Minor: true}), b.looseByAS(a.ByAS)...)
	}
	blocks = append(blocks, b.payloadsAndRoutes(a)...)
	if a.Plan == nil {
		return blocks
	}
	return slices.Concat(blocks, b.comeFirst(a.Plan), b.planOutcome(a.Plan))
}

func (b Builder) payloadsAndRoutes(a *study.ROAAudit) (blocks []doc.Block) {
	if len(a.ROAs) > 0 {
		blocks = append(append(blocks, doc.Heading{Text: "Payloads", Minor: true}), b.roaTable(a)...)
	}
	return append(blocks, b.unauthorised(a)...)
}

func (b Builder) looseByAS(totals map[rib.ASN]*audit.ROATotals) []doc.Block {
	ases := slices.DeleteFunc(slices.Collect(maps.Keys(totals)), func(as rib.ASN) bool { return totals[as].Loose == 0 })
	slices.SortFunc(ases, func(x, y rib.ASN) int {
		return cmp.Or(cmp.Compare(totals[y].Open, totals[x].Open), cmp.Compare(x, y))
	})
	t := doc.NewTable("AS~", "Payloads#", "With maxLength#", "Loose#", "Open#")
	for _, as := range shown(b, ases) {
		t.Row(b.Network(as), number(totals[as].Payloads), number(totals[as].WithMaxLength), number(totals[as].Loose), number(totals[as].Open))
	}
	return b.table(t, len(ases))
}

func (b Builder) roaTable(a *study.ROAAudit) []doc.Block {
	roas := a.ROAs
	tones := map[audit.ROAStatus]doc.Tone{audit.Loose: doc.Bad, audit.Standby: doc.Info, audit.Unseen: doc.Warning, audit.Minimal: doc.Good, audit.AS0: doc.Neutral}
	b = b.list("roas")
	t := doc.NewTable("AS", "Prefix", "Max length#", "Status", "Open to a hijack", "Advice~")
	for _, i := range shown(b, byUrgency(roas)) {
		r := roas[i]
		target := doc.Styled(doc.Quiet, "-")
		if r.Target != nil {
			target = doc.Styled(doc.Code, r.Target.String())
		}
		t.Row(ASN(r.AS), prefix(r.Prefix), number(r.MaxLength), doc.Label(tones[r.Status], string(r.Status)), target, advice(r, a))
	}
	return b.table(t, len(roas))
}

// byUrgency returns the indexes of roas in order of status and then AS. Sorting a global
// audit's results themselves would take much longer.
func byUrgency(roas []audit.ROA) []int {
	statuses := []audit.ROAStatus{audit.Loose, audit.Standby, audit.Unseen, audit.Minimal, audit.AS0}
	order, ranks := make([]int, len(roas)), make([]uint64, len(roas))
	for i := range roas {
		order[i], ranks[i] = i, uint64(slices.Index(statuses, roas[i].Status))<<32|uint64(roas[i].AS)
	}
	slices.SortFunc(order, func(x, y int) int { return cmp.Or(cmp.Compare(ranks[x], ranks[y]), x-y) })
	return order
}

func advice(r audit.ROA, a *study.ROAAudit) doc.Text {
	switch {
	case r.Step != nil && r.Step.Safe():
		return doc.Fill("Publish instead, without maxLength: {}", listOf(r.Step.Add, namedReplacements, code))
	case r.Step != nil:
		return doc.Plain("Keep for now. " + r.Step.First)
	case r.Status == audit.Loose && a.Plan == nil:
		return doc.Plainf("For a safe replacement, use --as %d", r.AS)
	case r.Status == audit.Loose:
		return doc.Plain("Keep: without maxLength it would allow the same")
	case r.Status == audit.Standby:
		return doc.Plain("Keep for the scrubbing provider, and no wider than the contract needs")
	case r.Status == audit.Unseen && a.Caveats.MissingRoutes(audit.FamilyOf(r.Prefix)) != nil:
		return doc.Plain("Keep: this data cannot tell whether it is in use")
	case r.Status == audit.Unseen:
		return doc.Plain("Keep unless you know that it is never announced; then a ROA for AS0 keeps the space protected")
	}
	return doc.Plain("Keep")
}

func code(p netip.Prefix) doc.Text { return doc.Styled(doc.Code, p.String()) }

func (b Builder) unauthorised(a *study.ROAAudit) []doc.Block {
	if len(a.Unauthorised) == 0 {
		return nil
	}
	b = b.list("unsigned")
	t := doc.NewTable("Prefix", "Origin", "ROV", "Peers#", "Advice~")
	for _, u := range shown(b, a.Unauthorised) {
		t.Row(prefix(u.Prefix), ASN(u.Origin), state(u.ROV.String()), number(u.Peers), doc.Plain(u.Advice()))
	}
	return append([]doc.Block{doc.Heading{Text: "Announced without a matching ROA", Minor: true}}, b.table(t, len(a.Unauthorised))...)
}
