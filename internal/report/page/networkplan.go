package page

import (
	"fmt"
	"slices"
	"strings"

	changes "github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

const (
	tryHeading = "Try a change"
	// planRows is what is shown of a long list, so that the form stays near the top of the page.
	planRows = 10
	// maxFilledIn is the most rows of a plan with which the form is filled in.
	maxFilledIn = 500
)

// advised is the plan for an AS's ROAs and its suggested ASPA, with a form to try another change.
func (b Builder) advised(n *study.Network, at ASAddresses) []doc.Block {
	blocks := []doc.Block{doc.Heading{Text: "Advised change to the RPKI", Anchor: "plan"}}
	var filledIn changes.Change
	if n.ROAs == nil {
		blocks = append(blocks, noROAs())
	} else {
		filledIn = n.ROAs.Plan.Change
		blocks = append(blocks, b.planOutcome(n.ROAs.Plan)...)
	}
	rows := len(filledIn.Add) + len(filledIn.Remove)
	if rows > 0 {
		blocks = append(blocks, doc.Paragraph(doc.Fill("Download these steps as {}, {} or {}, or {}.", doc.Link(at.Advice("roas.slurm"), "SLURM"),
			doc.Link(at.Advice("roas.krill"), "a Krill delta"), doc.Link(at.Advice("roas.csv"), "CSV"), doc.Link("#try", "try another change"))))
		steps := b
		if rows > b.Rows {
			steps.Rows = planRows
		}
		blocks = append(blocks, steps.changeTable(n.ROAs.Plan)...)
	}
	if n.ROAs != nil {
		b.Rows = planRows
		blocks = slices.Concat(blocks, b.waiting(n.ROAs.Plan), b.comeFirst(n.ROAs.Plan))
	}
	if n.ASPA.Advised() {
		blocks = append(blocks, doc.Heading{Text: "ASPA", Minor: true}, doc.Paragraph(doc.Fill("The suggested ASPA lists {}. Read {}, and download it as {} or {}.",
			providerList(n.ASPA.Proposed), doc.Link("#aspa", "what it would stop"), doc.Link(at.Advice("aspa.slurm"), "SLURM"), doc.Link(at.Advice("aspa.krill"), "a line for Krill"))))
		if rows == 0 {
			aspa, _ := study.ASPAChange(n.ASPA)
			filledIn = changes.Change{ASPAs: aspa.ASPAs}
		}
	}
	var text strings.Builder
	if rows+len(filledIn.ASPAs) > 0 && rows <= maxFilledIn {
		_ = filledIn.WriteKrill(&text) // Krill has a notation for ROAs alone and for an ASPA alone.
	}
	return append(blocks, changeForm(n.AS, at, Attempt{Text: text.String()})...)
}

// Attempt is a change to the RPKI that a visitor has sent, and what came of it.
type Attempt struct {
	Text string
	// Mistake says why there is no Trial, if anything was sent.
	Mistake string
	Trial   *study.Trial
	// Link is an address that repeats the what-if, if the change fits into one.
	Link string
}

// Attempt is the what-if of a change that was sent from the page of the filter's AS.
func (b Builder) Attempt(f study.Filter, at ASAddresses, a Attempt) *doc.Document {
	as := f.AS[0]
	d := &doc.Document{Title: "What-if", Scope: b.Scope(f)}
	links := doc.Link(at.Page, fmt.Sprintf("Back to AS%d and its advice", as))
	if a.Link != "" {
		links = doc.Fill("{} · {}", links, doc.Link(a.Link, "Link to this what-if"))
	}
	if a.Trial != nil {
		b.More = "The API and 'leakscope report roas --propose' give the rest."
		d = b.WhatIf(f, a.Trial)
	}
	d.Add(changeForm(as, at, a)...)
	d.Add(doc.Paragraph(links))
	return d
}

func changeForm(as rib.ASN, at ASAddresses, a Attempt) []doc.Block {
	add, remove, aspa := fmt.Sprint("A: 192.0.2.0/24 => ", as), fmt.Sprint("R: 192.0.2.0/23-24 => ", as), fmt.Sprintf("AS%d => AS64500, AS64501", as)
	return []doc.Block{
		doc.Heading{Text: tryHeading, Anchor: "try"},
		doc.Editor{
			Action: at.WhatIf, Name: "propose", Text: a.Text, Mistake: a.Mistake, Hint: add + "\n" + remove + "\n" + aspa,
			Label: "Which routes would change their verdict? Nothing is published or stored.", FileLabel: "Or, in place of the text, a file:", Submit: "Try it",
		},
		doc.Aside(doc.Fill("{} adds a ROA, {} removes one, and {} sets an ASPA. SLURM, CSV rows and a signed object work too.",
			doc.Styled(doc.Code, add), doc.Styled(doc.Code, remove), doc.Styled(doc.Code, aspa))),
	}
}
