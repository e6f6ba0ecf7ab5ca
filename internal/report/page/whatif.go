package page

import (
	"cmp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const namedBlocks = 12

// WhatIf is the report on a proposed change to the RPKI.
func (b Builder) WhatIf(f study.Filter, t *study.Trial) *doc.Document {
	d := b.onRPKI("What-if: "+strings.Join(t.Proposals, ", "), f, t.Data.SnapshotTime)
	d.Add(b.trial(t)...)
	return d
}

func (b Builder) trial(t *study.Trial) []doc.Block {
	note := doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: doc.Plain(trialOutcome(t))}
	if t.Narrowed {
		note.Text = doc.Fill("{} Only the routes of the chosen ASes or prefixes count.", note.Text)
	}
	if t.Invalid > 0 {
		note.Tone = doc.Bad
	}
	blocks := append([]doc.Block{note}, caveats(t.Caveats)...)
	for _, warning := range t.Warnings {
		blocks = append(blocks, doc.Note{Label: "Check the proposal", Tone: doc.Warning, Text: doc.Plain(warning + ".")})
	}
	if len(t.Uncovered) > 0 {
		blocks = append(blocks, doc.Note{Label: "Unprotected", Tone: doc.Warning,
			Text: doc.Fill("Anyone could announce the space that would lose its ROA, which is all or part of {}.", listOf(t.Uncovered, namedBlocks, code))})
	}
	if len(t.Changes) > 0 {
		blocks = slices.Concat(blocks, []doc.Block{shiftTotals(t.Totals)}, b.harmedOrigins(t.Changes), b.changedRoutes(t.Changes))
	}
	return blocks
}

// trialOutcome says in a sentence or two whether a change is safe.
func trialOutcome(t *study.Trial) string {
	gone := 0
	maybe := "would"
	for _, total := range t.Totals {
		if total.Invalidates() {
			gone += total.Prefixes - total.Held
		}
		if total.After == whatif.MaybeRejected && total.Held > 0 {
			maybe = "would or might"
		}
	}
	text := "The held routes to " + human.Count(t.Invalid, "prefix") + " " + maybe + " become invalid."
	switch {
	case !t.Changed:
		return "It changes nothing: the RPKI data already says this."
	case len(t.Changes) == 0:
		return "No route that was seen would change its verdict."
	case t.Invalid == 0 && gone > 0:
		return "No route that is still held would become invalid. Some that were withdrawn would be, if they came back."
	case t.Invalid == 0:
		return "No route that was seen would become invalid."
	case t.InIncidents == t.Invalid:
		return text + " All are part of medium or high incidents."
	case t.InIncidents > 0:
		return text + " Medium or high incidents account for " + human.Number(t.InIncidents) + " of them."
	}
	return text
}

func checkName(c whatif.Check) doc.Text {
	if c == whatif.OnTheWay {
		return doc.Plain("ASPA on the way")
	}
	return doc.Plain(strings.ToUpper(string(c)))
}

func stateAfter(s whatif.Shift) doc.Text {
	if s.Invalidates() {
		return doc.Label(doc.Bad, spaced(s.After))
	}
	return state(s.After)
}

func shiftTotals(totals []whatif.Total) doc.Table {
	t := doc.NewTable("Check", "Now", "Would be", "Prefixes#", "Still held#", "Held routes#", "Origins#")
	for _, total := range totals {
		t.Row(checkName(total.Check), state(total.Before), stateAfter(total.Shift), number(total.Prefixes), number(total.Held), number(total.Routes), number(total.Origins))
	}
	return t
}

// harmedOrigins says whose routes would become invalid, unless the list of routes shows them all.
func (b Builder) harmedOrigins(changes []whatif.Change) []doc.Block {
	harms := slices.DeleteFunc(slices.Clone(changes), func(c whatif.Change) bool { return !c.Invalidates() })
	if len(shown(b, harms)) == len(harms) {
		return nil
	}
	slices.SortFunc(harms, func(x, y whatif.Change) int {
		return cmp.Or(cmp.Compare(x.Origin, y.Origin), x.Prefix.Compare(y.Prefix))
	})
	prefixes := map[rib.ASN]int{}
	for _, c := range slices.CompactFunc(slices.Clone(harms), func(x, y whatif.Change) bool { return x.Origin == y.Origin && x.Prefix == y.Prefix }) {
		prefixes[c.Origin]++
	}
	harms = slices.CompactFunc(harms, func(x, y whatif.Change) bool { return x.Origin == y.Origin })
	slices.SortStableFunc(harms, func(x, y whatif.Change) int { return prefixes[y.Origin] - prefixes[x.Origin] })
	t := doc.NewTable("Origin~", "Prefixes#", "Example")
	for _, c := range shown(b, harms) {
		t.Row(b.originOf(&c), number(prefixes[c.Origin]), prefix(c.Prefix))
	}
	return append([]doc.Block{doc.Heading{Text: "Whose routes would be invalid", Minor: true}}, b.table(t, len(harms))...)
}

// changedRoutes puts first the held routes that would become invalid.
func (b Builder) changedRoutes(changes []whatif.Change) []doc.Block {
	harmless := func(c whatif.Change) bool { return !c.Invalidates() || !c.Held() }
	changes = slices.Concat(slices.DeleteFunc(slices.Clone(changes), harmless), slices.DeleteFunc(slices.Clone(changes), func(c whatif.Change) bool { return !harmless(c) }))
	t := doc.NewTable("Prefix", "Origin", "Check", "Now", "Would be", "Peers#", "Example~")
	for _, c := range shown(b, changes) {
		example := path(c.Path, c.RejectedBy)
		if c.Unlisted != 0 {
			example = doc.Fill("{} (the ASPA lacks {})", path(c.Path, c.Unlisted), ASN(c.Unlisted))
		} else if c.RejectedBy != 0 {
			example = doc.Fill("{} (at {})", example, ASN(c.RejectedBy))
		}
		if c.Incident != "" {
			example = doc.Fill("{} (incident {})", example, incidentID(c.Incident))
		}
		origin := ASN(c.Origin)
		if c.Origin == 0 {
			origin = b.originOf(&c)
		}
		t.Row(prefix(c.Prefix), origin, checkName(c.Check), state(c.Before), stateAfter(c.Shift), holders(&c), example)
	}
	return append([]doc.Block{doc.Heading{Text: "Routes", Minor: true}}, b.table(t, len(changes))...)
}

func (b Builder) originOf(c *whatif.Change) doc.Text {
	if c.Origin == 0 {
		return doc.Plain("an AS_SET")
	}
	return b.Network(c.Origin)
}

// holders counts the peers that hold the routes of a change, or says what became of them.
func holders(c *whatif.Change) doc.Text {
	switch {
	case c.Peers > 0:
		return number(c.Peers)
	case c.PeersNotSeen > 0:
		return doc.Plainf("%d, now down", c.PeersNotSeen)
	}
	return doc.Styled(doc.Quiet, "withdrawn")
}
