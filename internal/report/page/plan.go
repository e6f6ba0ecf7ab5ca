package page

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/internal/text/human"
)

// caveats gives each a note, except those that end every report anyway.
func caveats(list audit.Caveats) (blocks []doc.Block) {
	for _, c := range list {
		if c.Code != audit.OnlyMine && c.Code != audit.DataLost {
			blocks = append(blocks, doc.Note{Label: c.Label, Tone: doc.Warning, Text: doc.Plain(c.Text)})
		}
	}
	return blocks
}

func notYet(first string) doc.Note {
	return doc.Note{Label: "Not safe yet", Tone: doc.Warning, Text: doc.Plain(first)}
}

// Changes is the report on the advised change to the ROAs of some ASes.
func (b Builder) Changes(f study.Filter, a *study.ROAAudit) *doc.Document {
	d := b.onRPKI("Advised change to the ROAs", f, a.Published.Time())
	d.Add(caveats(a.Caveats)...)
	d.Add(b.changeTable(a.Plan)...)
	d.Add(b.planOutcome(a.Plan)...)
	d.Add(b.waiting(a.Plan)...)
	d.Add(b.comeFirst(a.Plan)...)
	return d
}

// changeTable lists the safe steps, in the order in which to publish them.
func (b Builder) changeTable(p *audit.Plan) []doc.Block {
	entries := slices.Concat(p.Change.Add, p.Change.Remove)
	if len(entries) == 0 {
		return nil
	}
	b = b.list("steps")
	t := doc.NewTable("In this order", "Prefix", "Max length#", "AS", "Why~")
	for i, e := range shown(b, entries) {
		action := doc.Label(doc.Good, "add")
		if b.paging.Offset+i >= len(p.Change.Add) {
			action = doc.Label(doc.Warning, "remove")
		}
		t.Row(action, prefix(e.Prefix), number(int(e.MaxLength)), ASN(e.AS), doc.Plain(e.Comment))
	}
	return b.table(t, len(entries))
}

func (b Builder) waiting(p *audit.Plan) []doc.Block {
	steps := p.Waiting()
	if len(steps) == 0 {
		return nil
	}
	b = b.list("waiting")
	t := doc.NewTable("Step", "Prefix", "Max length#", "AS", "First~")
	for _, s := range shown(b, steps) {
		t.Row(doc.Plain(string(s.Action)), prefix(s.Prefix), number(s.MaxLength), ASN(s.AS), doc.Plain(s.First))
	}
	return append([]doc.Block{doc.Heading{Text: "Not safe yet", Minor: true}}, b.table(t, len(steps))...)
}

// comeFirst lists the routes that hold steps back, each with the widest of those steps.
func (b Builder) comeFirst(p *audit.Plan) []doc.Block {
	type obstacle struct {
		whatif.Change
		step netip.Prefix
	}
	var routes []obstacle
	for _, s := range p.Steps {
		for _, c := range s.Harms {
			routes = append(routes, obstacle{c, s.Prefix})
		}
	}
	if len(routes) == 0 {
		return nil
	}
	byRoute := func(x, y obstacle) int { return cmp.Or(cmp.Compare(x.Origin, y.Origin), x.Prefix.Compare(y.Prefix)) }
	slices.SortFunc(routes, func(x, y obstacle) int { return cmp.Or(byRoute(x, y), x.step.Compare(y.step)) })
	routes = slices.CompactFunc(routes, func(x, y obstacle) bool { return byRoute(x, y) == 0 })
	b = b.list("first")
	t := doc.NewTable("Prefix", "Origin~", "Peers#", "Holds back")
	for _, r := range shown(b, routes) {
		t.Row(prefix(r.Prefix), b.originOf(&r.Change), holders(&r.Change), prefix(r.step))
	}
	blocks := append([]doc.Block{doc.Heading{Text: "Routes that come first", Minor: true}}, b.table(t, len(routes))...)
	return append(blocks, doc.Aside(doc.Plain("The steps that wait would make these invalid. Give a ROA to each that is a customer's. "+
		"One that nobody should announce needs none: add the step to the change by hand, and it will stop that route.")))
}

// planOutcome sums up the safe steps and their what-if.
func (b Builder) planOutcome(p *audit.Plan) []doc.Block {
	var waits string
	if n := len(p.Waiting()); n > 0 {
		waits = " " + human.Count(n, "step") + " must wait."
	}
	if len(p.Change.Add)+len(p.Change.Remove) == 0 {
		return []doc.Block{doc.Note{Label: "Advice", Tone: doc.Info, Text: doc.Plain("No change to the ROAs is advised now." + waits)}}
	}
	signed := 0
	var incidents []string
	for _, c := range p.WhatIf.Changes {
		if c.Invalidates() {
			incidents = append(incidents, c.Incident)
		} else {
			signed++
		}
	}
	harm := doc.Plain("No route that was seen would become invalid")
	if n := len(incidents); n > 0 {
		harm = doc.Fill("Of the routes that were seen, only those of incidents would become invalid ({} in {})",
			doc.Plain(human.Count(n, "prefix")), listOf(slices.Compact(slices.Sorted(slices.Values(incidents))), namedASes, incidentID))
	}
	text := fmt.Sprintf("Add %s, and then remove %s.", human.Count(len(p.Change.Add), "ROA"), human.Number(len(p.Change.Remove)))
	switch {
	case len(p.Change.Remove) == 0:
		text = "Add " + human.Count(len(p.Change.Add), "ROA") + "."
	case len(p.Change.Add) == 0:
		text = "Remove " + human.Count(len(p.Change.Remove), "ROA") + "."
	}
	if signed > 0 {
		text += " " + human.Count(signed, "more prefix") + " would become valid."
	}
	if note := p.NoteOnHolders(); note != "" {
		waits += " " + note
	}
	return []doc.Block{doc.Note{Label: "Advice", Tone: doc.Info, Text: doc.Fill("{} {}, and no space would lose its ROA.{}", doc.Plain(text), harm, doc.Plain(waits))}}
}
