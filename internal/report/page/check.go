package page

import (
	"github.com/leakscope/leakscope/internal/explain"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/rib"
)

// Check shows what the check command says of a route.
func (b Builder) Check(e *explain.Explanation) []doc.Block {
	checks := doc.NewTable("Check", "Outcome", "Why~")
	for _, c := range e.Checks {
		checks.Row(doc.Plain(c.Name), state(c.State), doc.Plain(Capital(c.Text)))
	}
	blocks := []doc.Block{doc.Lead(doc.Plain(e.Title)), checks, doc.Aside(doc.Plain(e.Basis))}
	if len(e.Hops) == 0 {
		return blocks
	}
	hops := doc.NewTable("From~", "To~", "By relationships", "By ASPAs~")
	for _, h := range e.Hops {
		relationship := doc.Plainf("to its %s", h.Relationship)
		if h.Relationship == rib.UnknownRole {
			relationship = doc.Styled(doc.Quiet, "unknown")
		}
		if h.AtFault {
			relationship = doc.Fill("{} {}", relationship, doc.Label(doc.Bad, "at fault"))
		}
		hops.Row(b.Network(h.From), b.Network(h.To), relationship, doc.Plain(h.Text))
	}
	return append(blocks, doc.Heading{Text: "Hop by hop, from the origin"}, hops)
}
