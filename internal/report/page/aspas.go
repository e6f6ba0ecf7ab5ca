package page

import (
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const namedProviders = 40

// ASPAs is the report on the providers of some ASes. Given is true if the user
// proposed the ASPA, and false if the audit suggested it.
func (b Builder) ASPAs(f study.Filter, audits []*study.ASPAAudit, given bool) *doc.Document {
	d := &doc.Document{Title: "ASPA audit", Scope: b.Scope(f)}
	for _, a := range audits {
		d.Add(doc.Heading{Text: b.namedAS(a.AS).String()})
		d.Add(caveats(a.Caveats)...)
		d.Add(b.aspaAudit(a, given)...)
	}
	return d
}

func (b Builder) aspaAudit(a *study.ASPAAudit, given bool) []doc.Block {
	blocks := []doc.Block{doc.Paragraph(publishedASPA(a))}
	if a.Paths == 0 {
		return append(blocks, doc.Paragraph(doc.Plainf("No path was seen on which another network took routes from AS%d, so an ASPA cannot be tested.", a.AS)))
	}
	if a.DisputedPaths > 0 {
		blocks = append(blocks, doc.Paragraph(doc.Fill("No provider is taken from {} of medium or high incidents: {}.",
			doc.Plain(human.Count(a.DisputedPaths, "path")), listOf(a.Incidents, namedASes, doc.Plain))))
	}
	if len(a.Proposed) == 0 {
		return append(blocks, b.noSuggestion(a)...)
	}
	if len(a.Neighbors) > 0 {
		blocks = append(blocks, b.providerTable(a)...)
	}
	tried := human.Count(a.Paths, "path") + " seen"
	if a.Sampled {
		tried = "the " + human.Count(a.Paths, "path") + " with most prefixes"
	}
	note := doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: doc.Fill("The {} ASPA lists {}. Of {}, it would make {} if every network verified paths.",
		doc.Plain(proposal(given)), providerList(a.Proposed), doc.Plain(tried), doc.Plain(invalidPaths(a.Rejected)))}
	if len(a.Rejected) == 0 {
		blocks = append(blocks, note)
	} else {
		note.Tone = doc.Warning
		blocks = append(append(blocks, note), b.rejections(a)...)
	}
	blocks = append(blocks, b.doubtful(a)...)
	if left := leftOut(a); given && len(left) > 0 {
		blocks = append(blocks, doc.Note{Label: "Missing", Tone: doc.Warning, Text: doc.Fill("It lacks {}. Routes sent to a provider that it lacks are rejected, also where no peer sees that.",
			listOf(left, namedProviders, func(n audit.Neighbor) doc.Text { return ASN(n.AS) }))})
	}
	return append(blocks, doc.Aside(doc.Plain("A backup provider that carried no routes in this time does not show here. List it in the ASPA too.")))
}

// noSuggestion says why no ASPA is advised, and shows the draft if there is one.
func (b Builder) noSuggestion(a *study.ASPAAudit) []doc.Block {
	if len(a.Doubtful) == 0 {
		return []doc.Block{doc.Paragraph(doc.Plain("So far no ASPA is suggested. " + a.First))}
	}
	blocks := []doc.Block{doc.Paragraph(doc.Fill("So far no ASPA is suggested. A draft lists {}.", providerList(a.Draft)))}
	if len(a.Neighbors) > 0 {
		blocks = append(blocks, b.providerTable(a)...)
	}
	return append(blocks, b.doubtful(a)...)
}

// doubtful says what, and which neighbours, must be looked into before an ASPA is published.
func (b Builder) doubtful(a *study.ASPAAudit) []doc.Block {
	if a.First == "" {
		return nil
	}
	if len(a.Doubtful) == 0 {
		return []doc.Block{notYet(a.First)}
	}
	b = b.list("doubtful")
	t := doc.NewTable("Provider or not?~", "Taken for", "Paths#", "Example~")
	for _, d := range shown(b, a.Doubtful) {
		t.Row(b.Network(d.AS), doc.Plain(d.Role.String()), number(d.Paths), path(d.Example.Hops, d.AS))
	}
	return append([]doc.Block{notYet(a.First)}, b.table(t, len(a.Doubtful))...)
}

func providerList(providers []rib.ASN) doc.Text {
	if providers[0] == 0 {
		return doc.Plain("AS0, that is, no provider at all")
	}
	return listOf(providers, namedProviders, ASN)
}

// leftOut returns the neighbours that look like providers, and that the proposal lacks.
func leftOut(a *study.ASPAAudit) []audit.Neighbor {
	return slices.DeleteFunc(slices.Clone(a.Neighbors), func(n audit.Neighbor) bool { return n.Proposed || n.Basis == audit.NoBasis })
}

// invalidPaths tells those that are certain from those that depend on an unknown link.
func invalidPaths(rejected []audit.Rejection) string {
	certain := len(slices.DeleteFunc(slices.Clone(rejected), func(r audit.Rejection) bool { return r.Maybe }))
	switch {
	case certain == len(rejected):
		return noneOr(certain) + " invalid"
	case certain == 0:
		return "up to " + human.Number(len(rejected)) + " invalid"
	}
	return "from " + human.Number(certain) + " to " + human.Number(len(rejected)) + " invalid"
}

func proposal(given bool) string {
	if given {
		return "proposed"
	}
	return "suggested"
}

func noneOr(n int) string {
	if n == 0 {
		return "none"
	}
	return human.Number(n)
}

func publishedASPA(a *study.ASPAAudit) doc.Text {
	switch {
	case a.Data.Snapshot == "":
		return doc.Plainf("There is no RPKI data to say whether AS%d publishes an ASPA.", a.AS)
	case a.Published == nil:
		return doc.Plainf("AS%d publishes no ASPA.", a.AS)
	}
	text := doc.Fill("Its ASPA lists {}.", listOf(a.Published, namedProviders, ASN))
	missing := slices.DeleteFunc(slices.Clone(a.Neighbors), func(n audit.Neighbor) bool { return n.Published || n.Paths == 0 || n.Basis == audit.NoBasis })
	if len(missing) > 0 {
		text = doc.Fill("{} It lacks {}, seen to act as a provider.", text, listOf(missing, namedProviders, func(n audit.Neighbor) doc.Text { return ASN(n.AS) }))
	}
	return text
}

func (b Builder) providerTable(a *study.ASPAAudit) []doc.Block {
	reasons := map[audit.Basis]string{
		audit.ByRelationships: "a provider in the relationship data",
		audit.ByTransit:       "passed its routes on to providers or peers",
		audit.ByRouteServer:   "a route server that puts its AS on the path",
		audit.Possible:        "took its routes; may be a peer or a customer",
		audit.NoBasis:         "not seen to act as a provider",
	}
	b = b.list("providers")
	t := doc.NewTable("Provider~", "Paths#", "Published", "Proposed", "Why~")
	for _, n := range shown(b, a.Neighbors) {
		published := yes(n.Published)
		if a.Data.Snapshot == "" {
			published = doc.Styled(doc.Quiet, "unknown")
		}
		t.Row(b.Network(n.AS), number(n.Paths), published, yes(n.Proposed), doc.Plain(reasons[n.Basis]))
	}
	return b.table(t, len(a.Neighbors))
}

func (b Builder) rejections(a *study.ASPAAudit) []doc.Block {
	b = b.list("rejected")
	t := doc.NewTable("Would be invalid~", "Prefix", "Peers#", "Rejected by")
	for _, r := range shown(b, a.Rejected) {
		by := doc.Plain("the observer")
		if r.By != 0 {
			by = ASN(r.By)
		}
		if r.Maybe {
			by = doc.Fill("maybe {}, over a link that is not known", by)
		}
		if r.Incident != "" {
			by = doc.Fill("{} (incident {})", by, doc.Plain(r.Incident))
		}
		t.Row(path(r.Hops, a.AS), andOthers(prefix(r.Prefix), r.Prefixes-1), number(r.Peers), by)
	}
	return append(b.table(t, len(a.Rejected)), doc.Aside(doc.Plain("Each of these paths is either a leak or a hijack that the ASPA would stop, or goes through a provider that is missing from the ASPA.")))
}
