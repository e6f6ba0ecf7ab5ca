package study

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
)

// Advised reports whether the proposed ASPA is the user's own or safe to publish now, and is not the published one.
func (a *ASPAAudit) Advised() bool { return a.First == "" && !slices.Equal(a.Proposed, a.Published) }

func (a *ASPAAudit) harmedPaths() (n int) {
	for i := range a.Rejected {
		if a.Rejected[i].Incident == "" {
			n++
		}
	}
	return n
}

// ASPAChange returns the ASPAs that some audits advise. The warnings, which are among its
// notes, say what it leaves out and what the data could not tell.
func ASPAChange(audits ...*ASPAAudit) (change *proposal.Change, warnings []string) {
	change = new(proposal.Change)
	for _, a := range audits {
		lines := a.Caveats.Lines()
		if a.First != "" {
			lines = append(lines, fmt.Sprintf("No ASPA of AS%d is safe to publish yet. %s", a.AS, a.First))
		}
		if n := a.harmedPaths(); n > 0 && a.First == "" {
			lines = append(lines, fmt.Sprintf("The proposed ASPA of AS%d would make %s invalid, apart from those of medium and high incidents.", a.AS, human.Count(n, "path")))
		}
		for _, line := range lines {
			if !slices.Contains(warnings, line) {
				warnings = append(warnings, line)
			}
		}
		if a.Advised() {
			change.ASPAs = append(change.ASPAs, rpki.ASPA{Customer: a.AS, Providers: a.Proposed})
		}
	}
	change.Notes = append(slices.Clip(warnings), "Add any backup provider that carried no routes in this time.")
	return change, warnings
}
