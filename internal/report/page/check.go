package page

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/explain"
)

// Check shows what the check command says of a route.
func (b Builder) Check(e *explain.Explanation) []doc.Block {
	checks := doc.NewTable("Check", "Outcome", "Why~")
	for _, c := range e.Checks {
		checks.Row(doc.Plain(Capital(c.Name)), state(c.State), doc.Plain(Capital(c.Text)))
	}
	blocks := []doc.Block{doc.Lead(doc.Plain(e.Title)), checks, doc.Aside(doc.Plainf("Validated with %s.", e.Basis))}
	if len(e.Hops) == 0 {
		return blocks
	}
	hops := doc.NewTable("From", "To", "What is known~")
	for _, h := range e.Hops {
		known := doc.Plain(Capital(h.Text))
		if h.AtFault {
			known = doc.Fill("{} {}", doc.Label(doc.Bad, "at fault"), known)
		}
		hops.Row(b.captioned(h.From, 0), b.captioned(h.To, 0), known)
	}
	return append(blocks, doc.Heading{Text: "Hop by hop, from the origin"}, hops)
}
