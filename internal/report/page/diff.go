package page

import (
	"fmt"
	"strings"

	"github.com/leakscope/leakscope/internal/report/diff"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/provenance"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// Diff shows what two data sets were made from that differs, and then the incidents that do.
func (b Builder) Diff(f study.Filter, c *diff.Comparison) *doc.Document {
	first, second := c.A.Dataset, c.B.Dataset
	b.Dataset = first + " against " + second
	d := &doc.Document{Title: fmt.Sprintf("From %s to %s", first, second), Scope: b.Scope(f)}
	d.Add(doc.Lead(doc.Plain(diffLead(c))), doc.Heading{Text: "What they were made from"})
	d.Add(b.diffCauses(c)...)
	for _, section := range []struct {
		outcome diff.Outcome
		heading string
	}{
		{diff.Came, "Came: only in " + second},
		{diff.Went, "Went: only in " + first},
		{diff.Changed, "Changed"},
		{diff.NotSeen, "Not seen: the other data set could not have found these"},
	} {
		changes := c.With(section.outcome)
		if len(changes) == 0 {
			continue
		}
		t := doc.NewTable("ID", "Severity", "Score#", "Kind", "Class", "Suspect", "Start", "Prefixes#", "Why~")
		for _, change := range shown(b, changes) {
			t.Row(doc.Styled(doc.Code, change.ID), severity(change.Severity), doc.Plainf("%d", change.Score), doc.Plain(change.Kind.String()),
				doc.Plain(spaced(change.Class.String())), ASN(change.SuspectAS), doc.Plain(Timestamp(change.Start)),
				doc.Plain(human.Number(change.PrefixCount)), doc.Plain(strings.Join(change.Why, "; ")))
		}
		d.Add(doc.Heading{Text: section.heading})
		d.Add(b.table(t, len(changes))...)
	}
	return d
}

func diffLead(c *diff.Comparison) string {
	switch {
	case len(c.Changes) == 0 && c.Same == 0:
		return "No differences: neither data set has an incident to compare."
	case len(c.Changes) == 0:
		return fmt.Sprintf("No differences: both data sets have the same %s.", human.Count(c.Same, "incident"))
	}
	count := func(outcome diff.Outcome) string { return human.Number(len(c.With(outcome))) }
	text := fmt.Sprintf("%s came, %s went, %s changed and %s stayed as before.",
		human.Count(len(c.With(diff.Came)), "incident"), count(diff.Went), count(diff.Changed), human.Number(c.Same))
	if unseen := len(c.With(diff.NotSeen)); unseen > 0 {
		text += fmt.Sprintf(" One data set could not have seen %s of the other.", human.Count(unseen, "incident"))
	}
	return text
}

func (b Builder) diffCauses(c *diff.Comparison) (blocks []doc.Block) {
	const perKind = 5
	t := doc.NewTable("What", "Name", "", "")
	t.Columns[2].Name, t.Columns[3].Name = "In "+c.A.Dataset, "In "+c.B.Dataset // A name may end in # or ~.
	seen := map[string]int{}
	for _, cause := range c.Causes {
		seen[cause.What]++
		if b.Rows == 0 || seen[cause.What] <= perKind || cause.What == "setting" {
			t.Row(doc.Plain(cause.What), doc.Plain(cause.Name), doc.Plain(cause.A), doc.Plain(cause.B))
		}
	}
	b.More = "For all of them, use --limit 0."
	blocks = b.table(t, len(c.Causes))
	reweighted := c.A.OtherWeights() != "" || c.B.OtherWeights() != ""
	switch {
	case len(c.Causes) == 0 && reweighted:
		blocks = []doc.Block{doc.Paragraph(doc.Plain("Their inputs, context files and versions are alike."))}
	case len(c.Causes) == 0:
		blocks = []doc.Block{doc.Paragraph(doc.Plain("Their inputs, context files, settings and versions are alike."))}
	}
	if reweighted {
		blocks = append(blocks, doc.Paragraph(doc.Plain("Both are scored here with this command's weights, so what their own weights change is not shown.")))
	}
	if note := provenance.TriageDifference(c.A.Record, c.B.Record); note != "" {
		blocks = append(blocks, doc.Paragraph(doc.Plainf("Their triage differs: %s.", note)))
	}
	return blocks
}
