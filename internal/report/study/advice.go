package study

import (
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// Advice is the plan of a [ROAAudit] as programs get it.
type Advice struct {
	// Add and Remove are the safe steps, in the order in which to publish them.
	Add    []AdvisedROA `json:"add"`
	Remove []AdvisedROA `json:"remove"`
	// WhatIf is what those do.
	WhatIf  whatif.Result `json:"what_if"`
	Waiting []*audit.Step `json:"waiting"`
	Caveats audit.Caveats `json:"caveats"`
}

// AdvisedROA is a payload to add or to remove.
type AdvisedROA struct {
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength uint8        `json:"max_length"`
	AS        rib.ASN      `json:"as"`
	Comment   string       `json:"comment"`
}

// Advice needs an audit that has a plan.
func (a *ROAAudit) Advice() Advice {
	list := func(entries []proposal.Entry) []AdvisedROA {
		roas := make([]AdvisedROA, len(entries))
		for i, e := range entries {
			roas[i] = AdvisedROA{e.Prefix, e.MaxLength, e.AS, e.Comment}
		}
		return roas
	}
	return Advice{list(a.Plan.Change.Add), list(a.Plan.Change.Remove), a.Plan.WhatIf, a.Plan.Waiting(), a.Caveats}
}

// Change returns the safe steps, with notes on what they leave out and on what the data could not tell.
func (a *ROAAudit) Change() *proposal.Change {
	change := a.Plan.Change
	change.Notes = a.Caveats.Lines()
	if n := len(a.Plan.Waiting()); n > 0 {
		change.Notes = append(change.Notes, fmt.Sprintf("Left out as not safe yet: %s. 'leakscope report roas --changes' says what must come first.", human.Count(n, "step")))
	}
	if note := a.Plan.NoteOnHolders(); note != "" {
		change.Notes = append(change.Notes, note)
	}
	return &change
}
