package serve

import (
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
)

// enoughASPAs is how many one source must have to make up for another that has none.
const enoughASPAs = 10

// watchRPKIWarnings puts on the board what is odd about an RPKI source, but does
// not stop its use.
func (c *currentData) watchRPKIWarnings() {
	c.problems.Watch("rpki.faulty_records", func() (found []problem.Problem) {
		for _, s := range c.rpkiStatus() {
			if len(s.Warnings) > 0 {
				found = append(found, problem.Problem{Name: s.Name, Text: strings.Join(s.Warnings, "; "), Warning: true})
			}
		}
		return found
	})
	c.problems.Watch("rpki.no_aspas", func() (found []problem.Problem) {
		sources := c.rpkiStatus()
		if slices.ContainsFunc(sources, func(s rpkifeed.Status) bool { return s.ASPAs >= enoughASPAs }) {
			return nil
		}
		for _, s := range sources {
			if s.MissingASPAs != "" {
				found = append(found, problem.Problem{Name: s.Name, Text: "it " + s.MissingASPAs, Warning: true})
			}
		}
		return found
	})
}
