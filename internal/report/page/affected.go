package page

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const (
	namedPrefixes = 12
	namedVictims  = 6
)

// prefixDuring links a prefix to its routes at a moment.
func prefixDuring(p netip.Prefix, at time.Time) doc.Text {
	text := prefix(p)
	text[0].Href += "?at=" + at.UTC().Format(time.RFC3339)
	return text
}

// prefixIn links a prefix to a moment at which peers held the incident's route to it.
func prefixIn(details *study.Details, p netip.Prefix) doc.Text {
	i := slices.IndexFunc(details.Affected, func(a study.AffectedPrefix) bool { return a.Prefix == p })
	if i < 0 {
		return affectedPrefix(&details.Incident, study.AffectedPrefix{Prefix: p})
	}
	return affectedPrefix(&details.Incident, details.Affected[i])
}

func affectedPrefix(in *detect.Incident, p study.AffectedPrefix) doc.Text {
	if in.PrefixCount == 1 {
		return prefixDuring(p.Prefix, cmp.Or(in.Peak.Time, in.Start))
	}
	return prefixDuring(p.Prefix, cmp.Or(p.Spread, in.Peak.Time, in.Start))
}

// affected names the first prefixes and victims, and leads to the others.
func (b Builder) affected(details *study.Details, extras IncidentExtras) (blocks []doc.Block) {
	in := &details.Incident
	if in.PrefixCount > 1 {
		all := details.Affected
		if len(all) == 0 {
			for p := range in.AllPrefixes() {
				all = append(all, study.AffectedPrefix{Prefix: p})
			}
		}
		link := func(p study.AffectedPrefix) doc.Text { return affectedPrefix(in, p) }
		blocks = append(blocks, doc.Heading{Text: fmt.Sprintf("Prefixes, the %s first", firstOfThem(len(in.WatchedPrefixes))), Anchor: "prefixes"})
		blocks = append(blocks, firstAndRest(b, all, namedPrefixes, in.PrefixCount, "prefix", link, extras.Prefixes)...)
	}
	if victimCount(in) > 1 {
		blocks = append(blocks, doc.Heading{Text: fmt.Sprintf("Victims, the %s first", firstVictims(in)), Anchor: "victims"})
		blocks = append(blocks, firstAndRest(b, in.AllVictims(), namedVictims, victimCount(in), "victim", b.namedAS, extras.Victims)...)
		blocks = append(blocks, doc.Aside(doc.Plain(whoIsAVictim(in))))
	}
	return blocks
}

func whoIsAVictim(in *detect.Incident) string {
	if in.Kind == detect.Leak {
		return "The victims are the origins of the leaked routes, other than the suspect. Where a path ends in an AS set, that is the AS before the set."
	}
	return "The victims are the ASes whose addresses were taken, or whose origin was forged."
}

// firstAndRest names n items. The way to the rest is search, if there is one. Else a report without a limit has them all.
func firstAndRest[T any](b Builder, all []T, n, total int, noun string, text func(T) doc.Text, search []doc.Block) []doc.Block {
	n = min(n, len(all))
	blocks := []doc.Block{doc.Paragraph(andOthers(listOf(all[:n], n, text), total-n))}
	switch {
	case n == len(all):
		return blocks
	case len(search) > 0:
		return append(blocks, search...)
	case b.Rows > 0:
		return append(blocks, doc.Aside(doc.Plainf("These are the first %d of %s. %s", n, human.Number(total), b.More)))
	}
	return append(blocks, fold("all-"+noun, human.Count(len(all)-n, "more "+noun), doc.Paragraph(listOf(all[n:], len(all), text)))...)
}

// Prefixes is a table of an incident's prefixes.
func (b Builder) Prefixes(in *detect.Incident, prefixes []study.AffectedPrefix) doc.Table {
	t := doc.NewTable("Prefix", "Origin of its routes~", "Peers#", "First seen")
	for _, p := range prefixes {
		if p.Peers == 0 {
			t.Row(affectedPrefix(in, p), doc.Styled(doc.Quiet, "no stored route was counted"), nil, nil)
		} else {
			t.Row(affectedPrefix(in, p), listOf(p.Origins, 3, b.Network), number(p.Peers), doc.Plain(Timestamp(p.First)))
		}
	}
	return t
}

// Victims is a table of an incident's victims, each with a link to its prefixes.
func (b Builder) Victims(in *detect.Incident, victims []study.Victim) doc.Table {
	t := doc.NewTable("Victim~", "Prefixes#")
	for _, v := range victims {
		label := "list"
		if v.Prefixes > 0 {
			label = human.Number(v.Prefixes)
		}
		t.Row(b.Network(v.AS), doc.Link(prefixesOfVictim(in, v.AS), label))
	}
	return t
}

func prefixesOfVictim(in *detect.Incident, as rib.ASN) string {
	return fmt.Sprintf("/incidents/%s/prefixes?q=AS%d", in.ID, as)
}
