package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// relatedRows is how many incidents the page of a prefix or an AS shows at once.
const relatedRows = 10

// ASAddresses are those to which the pages of an AS lead.
type ASAddresses struct {
	Page, WhatIf string
	// Advice gives that of a file such as roas.slurm.
	Advice func(file string) string
}

// ASTitle is the title of the pages of an AS.
func (b Builder) ASTitle(as rib.ASN) string {
	return strings.TrimSpace(fmt.Sprintf("AS%d %s", as, b.name(as, 80)))
}

// AS is the page of an autonomous system. form chooses its window.
func (b Builder) AS(n *study.Network, w study.Window, form doc.Form, at ASAddresses) *doc.Document {
	d := &doc.Document{Title: b.ASTitle(n.AS), Scope: b.Scope(study.Filter{Window: w})}
	if org := b.Names.Org(n.AS); org.Name != "" {
		d.Scope = doc.Fill("{} · {}", doc.Plain(strings.TrimSuffix("Held by "+org.Name+", "+org.Country, ", ")), d.Scope)
	}
	if !n.Seen {
		d.Add(doc.Lead(doc.Plainf("AS%d was never seen: it is on the path of no route in this data set.", n.AS)))
	}
	originated := 0
	for _, p := range n.SPL.Prefixes {
		if p.Peers > 0 {
			originated++
		}
	}
	facts := doc.Facts{
		{Label: "Incidents as suspect", Value: doc.Link("#suspect", human.Number(n.SuspectCount))},
		{Label: "Incidents as victim", Value: doc.Link("#victim", human.Number(n.VictimCount))},
		{Label: "Prefixes seen", Value: doc.Link("#spl", human.Number(originated))},
	}
	if n.ASPA.Data.Links > 0 {
		facts = append(facts, doc.Fact{Label: "Providers", Value: doc.Link("#aspa", human.Number(n.Providers))},
			doc.Fact{Label: "Peers", Value: number(n.Peers)}, doc.Fact{Label: "Customers", Value: number(n.Customers)})
	}
	d.Add(facts, doc.Aside(b.Contacts(n.AS)), form)
	var shared audit.Caveats
	if n.ROAs != nil {
		shared = n.ROAs.Caveats
	} else if originated > 0 {
		shared = n.SPL.Caveats
	}
	if n.Seen {
		d.Add(caveats(shared)...)
	}
	d.Add(b.advised(n, at)...)

	all := fmt.Sprint("/incidents?as=", n.AS)
	d.Add(doc.Heading{Text: "Incidents as suspect", Anchor: "suspect"})
	d.Add(b.related("suspect", n.FoldedAsSuspect, all)...)
	d.Add(doc.Heading{Text: "Incidents as victim", Anchor: "victim"})
	d.Add(b.related("victim", n.FoldedAsVictim, all)...)

	if n.ROAs != nil {
		d.Add(doc.Heading{Text: "ROAs", Anchor: "roas"})
		d.Add(b.roasOfAS(n.ROAs)...)
	}
	d.Add(doc.Heading{Text: "ASPA", Anchor: "aspa"})
	d.Add(caveats(without(n.ASPA.Caveats, shared))...)
	d.Add(b.aspaOfAS(n.ASPA)...)
	d.Add(doc.Heading{Text: "Signed Prefix List", Anchor: "spl"})
	d.Add(b.splAudit(n.SPL, false)...)
	return d
}

func without(list, shown audit.Caveats) audit.Caveats {
	return slices.DeleteFunc(slices.Clone(list), func(c audit.Caveat) bool { return slices.Contains(shown, c) })
}

// roasOfAS is the audit without the caveats and the plan, which open the page.
func (b Builder) roasOfAS(a *study.ROAAudit) []doc.Block {
	return append(roaTotals(&study.ROAAudit{Totals: a.Totals}), b.payloadsAndRoutes(a)...)
}

// aspaOfAS names what the console has in place of the command line's flags.
func (b Builder) aspaOfAS(a *study.ASPAAudit) []doc.Block {
	onPage := *a
	onPage.First = strings.NewReplacer("with --propose", "in the form under “"+tryHeading+"”", "with --from", "with From at the top of this page",
		"give --as-rel", "analyse the routes with --as-rel").Replace(a.First)
	return b.aspaAudit(&onPage, false)
}

func noROAs() doc.Paragraph {
	return doc.Paragraph(doc.Fill("This data set has no ROAs: it was analysed without {}.", doc.Styled(doc.Code, "--rpki")))
}

// related is a list of incidents, with a link to where they can be filtered and sorted.
func (b Builder) related(list string, entries []study.Entry, all string) []doc.Block {
	if len(entries) == 0 {
		return []doc.Block{doc.Paragraph(doc.Styled(doc.Quiet, "None."))}
	}
	b = b.list(list)
	b.Rows = min(b.Rows, relatedRows)
	rows := shown(b, entries)
	blocks := append(b.table(b.Table(rows), len(entries)), PartialScores(rows)...)
	if total := study.Counted(entries); total > len(rows) {
		blocks = append(blocks, doc.Aside(doc.Fill("{}, one row for each cause, the highest score first. {}", doc.Plain(human.Count(total, "incident")), doc.Link(all, "Filter and sort"))))
	}
	return blocks
}
