package page

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// anySuspect writes "AS64500 or AS64501".
func anySuspect(in *detect.Incident) doc.Text {
	return doc.Fill("{}{}", ASN(in.SuspectAS), orOthers(in))
}

func orOthers(in *detect.Incident) (text doc.Text) {
	for _, as := range in.OtherSuspects {
		text = append(text, doc.Fill(" or {}", ASN(as))...)
	}
	return text
}

// suspects is the cell of a table.
func (b Builder) suspects(in *detect.Incident) doc.Text {
	return append(b.captioned(in.SuspectAS, 0), orOthers(in)...)
}

// guessed reports whether what a neighbour, which may be nil, is to the leaker is a guess.
func guessed(in *detect.Incident, neighbor *rib.ASN) bool {
	return neighbor != nil && slices.Contains(in.GuessedLinks, [2]rib.ASN{in.SuspectAS, *neighbor})
}

// onlySurge reports whether a leak was found by its size alone, so that its class says nothing sure of the neighbours.
func onlySurge(in *detect.Incident) bool {
	return study.HasEvidence(in, "surge") && !study.HasEvidence(in, "valley", "aspa_invalid", "otc_leak", "unexpected_transit")
}

// typeUnsure reports whether a leak's type in RFC 7908 rests on a guess.
func typeUnsure(in *detect.Incident) bool {
	return in.Class != detect.MoreSpecifics && (onlySurge(in) || guessed(in, in.FromAS) || guessed(in, in.ToAS))
}

// doubts continues a description with a sentence on each thing that is not sure.
func (b Builder) doubts(in *detect.Incident) (text doc.Text) {
	var neighbors []rib.ASN
	for _, as := range []*rib.ASN{in.FromAS, in.ToAS} {
		if guessed(in, as) {
			neighbors = append(neighbors, *as)
		}
	}
	if len(neighbors) > 0 {
		text = doc.Fill(" The relationship of {} with {} is a guess.", ASN(in.SuspectAS), listOf(neighbors, 2, ASN))
	}
	if len(in.OtherSuspects) > 0 {
		text = append(text, doc.Fill(" The paths fit {} as well, so it is not sure who is at fault.", listOf(in.OtherSuspects, namedASes, b.namedAS))...)
	}
	return text
}

// corrections gives the lines for --as-rel-override that replace each guess.
func (b Builder) corrections(in *detect.Incident) []doc.Block {
	if len(in.GuessedLinks) == 0 {
		return nil
	}
	t := doc.NewTable("Link", "If~", "Line")
	for _, link := range in.GuessedLinks[:min(len(in.GuessedLinks), namedASes)] {
		leaker, neighbor := link[0], link[1]
		row := func(role string, first, second rib.ASN, relation int) {
			t.Row(doc.Plainf("%d %d", leaker, neighbor), doc.Fill("{} is a {} of {}", ASN(neighbor), doc.Plain(role), ASN(leaker)),
				doc.Styled(doc.Code, fmt.Sprintf("%d|%d|%d", first, second, relation)))
		}
		row("customer", leaker, neighbor, -1)
		row("provider", neighbor, leaker, -1)
		row("peer", leaker, neighbor, 0)
	}
	b.More = "The JSON lists all guessed links."
	return fold("guesses", "Guessed links", append([]doc.Block{
		doc.Paragraph(doc.Fill("The routes were analysed with no AS relationship for these links. If you know one, put its line in a file for {}. "+
			"A report then lowers the incident if the line leaves no leak. The suspect and the guess stay until you analyse the files again with {}.",
			doc.Styled(doc.Code, "--as-rel-override"), doc.Styled(doc.Code, "--replace"))),
	}, b.table(t, 3*len(in.GuessedLinks))...)...)
}

// claimedOrigin returns the origin on a hijack's paths. That is the suspect, unless every example has another AS behind it.
func claimedOrigin(in *detect.Incident) rib.ASN {
	claimed := in.SuspectAS
	for _, e := range slices.Backward(in.Examples) {
		if at := slices.Index(e.Path, in.SuspectAS); at < 0 || at == len(e.Path)-1 {
			return in.SuspectAS
		}
		claimed = e.Path[len(e.Path)-1]
	}
	return claimed
}

// addressee returns the AS that can put an incident right. In the slip 64500 64496 3, AS64496
// wrote the 3, and AS3 had no part in it.
func addressee(in *detect.Incident) rib.ASN {
	for _, e := range in.Examples {
		last := len(e.Path) - 1
		if last < 1 || e.Path[last] != in.SuspectAS {
			continue
		}
		if study.HasEvidence(in, "prepend_slip") || study.HasEvidence(in, "likely_typo") && in.HasVictim(e.Path[last-1]) {
			return e.Path[last-1]
		}
	}
	return in.SuspectAS
}
