package page

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const namedReplacements = 12

// ROAs is the report on the use of maxLength.
func (b Builder) ROAs(f study.Filter, a *study.ROAAudit, totalsOnly bool) *doc.Document {
	d := &doc.Document{Title: "ROA audit", Scope: doc.Fill("{} · RPKI data {}", b.Scope(f), doc.Plain(dated(a.SnapshotTime)))}
	if totalsOnly {
		d.Add(roaTotals(a)...)
	} else {
		d.Add(b.roaAudit(a)...)
	}
	return d
}

func roaTotals(a *study.ROAAudit) []doc.Block {
	t := a.Totals
	if t.Payloads == 0 {
		return []doc.Block{doc.Paragraph(doc.Plain("No ROA payloads."))}
	}
	blocks := []doc.Block{doc.Facts{
		{Label: "ROA payloads", Value: number(t.Payloads), Remark: human.Number(t.Unseen) + " with no route seen"},
		{Label: "Use maxLength", Value: doc.Plain(percent(t.WithMaxLength, t.Payloads)), Remark: human.Number(t.WithMaxLength) + " of " + human.Number(t.Payloads)},
		{Label: "Of those, loose", Value: doc.Plain(percent(t.Loose, t.Judged)), Remark: human.Number(t.Loose) + " of " + human.Number(t.Judged) + " with a route seen"},
		{Label: "Open to a forged-origin subprefix hijack", Value: doc.Plain(percent(t.Open, t.Judged)), Remark: human.Number(t.Open) + " of " + human.Number(t.Judged)},
	}}
	if !a.HasDump {
		blocks = append(blocks, updatesOnly())
	}
	return blocks
}

func (b Builder) roaAudit(a *study.ROAAudit) []doc.Block {
	blocks := roaTotals(a)
	if a.ByAS != nil && a.Totals.Loose > 0 {
		blocks = append(append(blocks, doc.Heading{Text: "ASes with loose ROAs", Minor: true}), b.looseByAS(a.ByAS)...)
	}
	if len(a.ROAs) > 0 {
		blocks = append(append(blocks, doc.Heading{Text: "Payloads", Minor: true}), b.roaTable(a.ROAs)...)
	}
	return append(blocks, b.unauthorised(a)...)
}

func updatesOnly() doc.Note {
	return doc.Note{Label: "No table dump", Tone: doc.Warning,
		Text: doc.Plain("Only updates were seen in this time, so routes that did not change are missing. Analyse a table dump before you act on this advice.")}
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

func (b Builder) roaTable(roas []audit.ROA) []doc.Block {
	tones := map[audit.ROAStatus]doc.Tone{audit.Loose: doc.Bad, audit.Standby: doc.Info, audit.Unseen: doc.Warning, audit.Minimal: doc.Good, audit.AS0: doc.Neutral}
	t := doc.NewTable("AS", "Prefix", "Max length#", "Status", "Open to a hijack", "Advice~")
	for _, i := range shown(b, byUrgency(roas)) {
		r := roas[i]
		target := doc.Styled(doc.Quiet, "-")
		if r.Target != nil {
			target = doc.Styled(doc.Code, r.Target.String())
		}
		t.Row(ASN(r.AS), prefix(r.Prefix), number(r.MaxLength), doc.Label(tones[r.Status], string(r.Status)), target, advice(r))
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

func advice(r audit.ROA) doc.Text {
	switch r.Status {
	case audit.Loose:
		return doc.Fill("Publish instead, without maxLength: {}", listOf(r.Announced, namedReplacements, code))
	case audit.Standby:
		return doc.Plain("Keep for the scrubbing provider, and no wider than the contract needs")
	case audit.Unseen:
		return doc.Plain("Remove unless it is announced only where no peer sees it, or only at times")
	}
	return doc.Plain("Keep")
}

func code(p netip.Prefix) doc.Text { return doc.Styled(doc.Code, p.String()) }

func (b Builder) unauthorised(a *study.ROAAudit) []doc.Block {
	if len(a.Unauthorised) == 0 {
		return nil
	}
	t := doc.NewTable("Prefix", "Origin", "ROV", "Peers#", "Advice~")
	for _, u := range shown(b, a.Unauthorised) {
		text := "Publish a ROA for exactly this prefix"
		if u.ROV == verify.Invalid {
			text = "If this route is intended, publish a ROA for exactly this prefix"
		}
		if objection := u.Objection(); objection != "" {
			text = "Publish no ROA: " + objection
		}
		t.Row(prefix(u.Prefix), ASN(u.Origin), state(u.ROV.String()), number(u.Peers), doc.Plain(text))
	}
	return append([]doc.Block{doc.Heading{Text: "Announced without a matching ROA", Minor: true}}, b.table(t, len(a.Unauthorised))...)
}
