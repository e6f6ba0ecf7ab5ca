package page

import (
	"fmt"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// AS is the page of an autonomous system.
func (b Builder) AS(n *study.Network) *doc.Document {
	d := &doc.Document{Title: strings.TrimSpace(fmt.Sprintf("AS%d %s", n.AS, b.name(n.AS, 80)))}
	if org := b.Names.Org(n.AS); org.Name != "" {
		d.Scope = doc.Plain(strings.TrimSuffix("Held by "+org.Name+", "+org.Country, ", "))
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
	d.Add(facts)
	all := fmt.Sprint("/incidents?as=", n.AS)
	d.Add(doc.Heading{Text: "Incidents as suspect", Anchor: "suspect"})
	d.Add(b.related(n.FoldedAsSuspect, n.SuspectCount, all)...)
	d.Add(doc.Heading{Text: "Incidents as victim", Anchor: "victim"})
	d.Add(b.related(n.FoldedAsVictim, n.VictimCount, all)...)

	d.Add(doc.Heading{Text: "ROAs", Anchor: "roas"})
	if n.ROAs == nil {
		d.Add(noROAs())
	} else {
		d.Add(b.roaAudit(n.ROAs)...)
	}
	d.Add(doc.Heading{Text: "ASPA", Anchor: "aspa"})
	d.Add(b.aspaAudit(n.ASPA, false)...)
	d.Add(doc.Heading{Text: "Signed Prefix List", Anchor: "spl"})
	if n.ROAs == nil && originated > 0 {
		d.Add(caveats(n.SPL.Caveats)...)
	}
	d.Add(b.splAudit(n.SPL, false)...)
	return d
}

func noROAs() doc.Paragraph {
	return doc.Paragraph(doc.Fill("This data set has no ROAs: it was analysed without {}.", doc.Styled(doc.Code, "--rpki")))
}

// related lists the first of total incidents, with a link to all of them.
func (b Builder) related(entries []study.Entry, total int, all string) []doc.Block {
	if total == 0 {
		return []doc.Block{doc.Paragraph(doc.Styled(doc.Quiet, "None."))}
	}
	blocks := append([]doc.Block{b.Table(entries)}, PartialScores(entries)...)
	if total > study.Counted(entries) {
		blocks = append(blocks, doc.Aside(doc.Fill("These have the highest scores of {} incidents. {}", number(total), doc.Link(all, "See the rest"))))
	}
	return blocks
}
