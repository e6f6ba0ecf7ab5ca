package page

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const examplePaths = 6

// neighbors says how much went over each of the suspect's links.
func (b Builder) neighbors(details *study.Details) []doc.Block {
	if len(details.Receivers) == 0 {
		return nil
	}
	blocks := []doc.Block{doc.Heading{Text: "Where it went", Anchor: "neighbours"}}
	to := b.neighborTable("passed-to", "Passed to~", details.Receivers)
	if len(details.Senders) > 0 {
		blocks = append(blocks, doc.Pair{to, b.neighborTable("learned-from", "Learned from~", details.Senders)})
	} else {
		blocks = append(blocks, to...)
	}
	remark := "A prefix or a peer counts for each neighbour that its routes crossed."
	switch {
	case details.PrefixCount > study.MaxCountedPrefixes:
		remark += fmt.Sprintf(" These figures and the paths are from an even sample of %s of the prefixes.", human.Number(details.CountedPrefixes))
	case details.CountedPrefixes < details.PrefixCount:
		remark += fmt.Sprintf(" The store has routes for only %s of the prefixes.", human.Number(details.CountedPrefixes))
	}
	if n := len(details.CarriedPrefixes); n > 0 {
		remark += fmt.Sprintf(" The most at once and the count within five minutes leave out %s that only took the same way as the leaked routes.", human.Count(n, "prefix"))
	}
	if hasValley(&details.Incident) && details.PrefixCount > details.Peak.Prefixes {
		remark += " These tables include routes that crossed the suspect in a usual way, or belong to another of its incidents; the most at once does not."
	}
	if details.CountedPeers > details.Peers {
		remark += fmt.Sprintf(" They also include %s that had only such prefixes as took the same way.", human.Count(details.CountedPeers-details.Peers, "further peer"))
	}
	return append(blocks, doc.Aside(doc.Plain(remark)))
}

func (b Builder) neighborTable(anchor, title string, all []study.Neighbor) []doc.Block {
	t := doc.NewTable(title, "Prefixes#", "Peers#")
	for _, n := range all {
		name := doc.Styled(doc.Quiet, "straight to the monitor")
		if n.AS != 0 {
			name = b.Network(n.AS)
		}
		t.Row(name, number(n.Prefixes), number(n.Peers))
	}
	return foldRest(t, anchor, "more neighbour")
}

// telling orders a leak's paths so that the first has the neighbours that its description
// names, and the next ones each show another pair. Else the most widely seen come first.
func telling(details *study.Details) []audit.Path {
	in := &details.Incident
	if !hasValley(in) {
		return details.Paths
	}
	named := slices.IndexFunc(details.Paths, func(p audit.Path) bool { return crossesNamed(in, p.Hops, 1) })
	if named < 0 {
		const overRouteServer = 2
		named = slices.IndexFunc(details.Paths, func(p audit.Path) bool { return crossesNamed(in, p.Hops, overRouteServer) })
	}
	var first, rest []audit.Path
	shown := map[[2]rib.ASN]bool{}
	if named >= 0 {
		first = append(first, details.Paths[named])
		shown[around(first[0].Hops, in.SuspectAS)] = true
	}
	for i, p := range details.Paths {
		switch pair := around(p.Hops, in.SuspectAS); {
		case i == named:
		case shown[pair]:
			rest = append(rest, p)
		default:
			first, shown[pair] = append(first, p), true
		}
	}
	return append(first, rest...)
}

// crossesNamed reports whether FromAS and ToAS are within some hops of the suspect, each on its side.
func crossesNamed(in *detect.Incident, hops []rib.ASN, within int) bool {
	at := slices.Index(hops, in.SuspectAS)
	has := func(side []rib.ASN, as *rib.ASN) bool { return as == nil || slices.Contains(side, *as) }
	return at >= 0 && has(hops[max(0, at-within):at], in.ToAS) && has(hops[at+1:min(len(hops), at+1+within)], in.FromAS)
}

// around returns the ASes on each side of one on a path, or 0 at its ends.
func around(hops []rib.ASN, as rib.ASN) (pair [2]rib.ASN) {
	at := slices.Index(hops, as)
	if at > 0 {
		pair[0] = hops[at-1]
	}
	if at+1 < len(hops) {
		pair[1] = hops[at+1]
	}
	return pair
}

func (b Builder) paths(details *study.Details) []doc.Block {
	in := &details.Incident
	t := doc.NewTable("AS path, neighbour first~", "Prefix", "Peers#")
	for _, p := range telling(details)[:min(len(details.Paths), examplePaths)] {
		t.Row(path(p.Hops, in.SuspectAS), andOthers(prefixIn(details, p.Prefix), p.Prefixes-1), number(p.Peers))
	}
	blocks := []doc.Block{doc.Heading{Text: "Example paths", Anchor: "paths"}, t}
	all := human.Count(max(details.PathCount, len(details.Paths)), "distinct path")
	switch {
	case len(details.Paths) <= examplePaths:
		return blocks
	case hasValley(in):
		return append(blocks, doc.Aside(doc.Plainf("Of %s, the most widely seen for each pair of neighbours comes first.", all)))
	}
	return append(blocks, doc.Aside(doc.Plainf("The most widely seen of %s.", all)))
}

// origins says who announced the prefixes before, during and after an incident.
func (b Builder) origins(details *study.Details) []doc.Block {
	if len(details.Origins) == 0 {
		return nil
	}
	in, after := &details.Incident, "After#"
	remark := "The peers whose latest update had that origin: when the incident began, at any time during it, and a day after it or at the end of the data."
	if in.End == nil {
		after, remark = "Latest#", "The peers whose latest update had that origin: when the incident began, at any time since, and at the end of the data."
	}
	remark += " A peer that sent no update or table from a week before is not counted, and a lost session withdraws nothing."
	t := doc.NewTable("Prefix", "Origin~", "Peers before#", "During#", after, "First announced", "Last announced")
	for _, h := range details.Origins {
		what, origin := prefixIn(details, h.Prefix), b.Network(h.Origin)
		if h.Covers.IsValid() {
			what = doc.Fill("{} {}", what, doc.Styled(doc.Caption, "covers "+h.Covers.String()))
		}
		switch h.Origin {
		case 0:
			origin = doc.Styled(doc.Quiet, "the path ends in a set")
		case in.SuspectAS:
			origin = doc.Fill("{} {}", origin, doc.Label(doc.Bad, "suspect"))
		}
		t.Row(what, origin, number(h.Before), number(h.During), number(h.After), doc.Plain(timeOfDay(h.First, in.Start)), doc.Plain(timeOfDay(h.Last, in.Start)))
	}
	title := "Origin history"
	if slices.ContainsFunc(details.Affected, func(p study.AffectedPrefix) bool {
		return !slices.ContainsFunc(details.Origins, func(h study.OriginHistory) bool { return h.Prefix == p.Prefix })
	}) {
		title += " of the worst-hit prefixes"
	}
	return slices.Concat([]doc.Block{doc.Heading{Text: title, Anchor: "origins"}}, foldRest(t, "more-origins", "more row"), []doc.Block{doc.Aside(doc.Plain(remark))})
}
