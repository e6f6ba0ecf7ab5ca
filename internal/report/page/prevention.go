package page

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	namedASes     = 6
	whatIfHeading = "What-if, not a verdict"
)

// prevention says which published object and which filter would have stopped an incident.
func (b Builder) prevention(details *study.Details) []doc.Block {
	in := &details.Incident
	receivers := doc.Plain("the suspect's neighbours")
	if ases := receiversOf(details); len(ases) > 0 {
		receivers = listOf(ases, namedASes, b.namedAS)
	}
	filter := doc.Fill("A filter at {} that accepts from {} only its own and its customers' prefixes.", receivers, ASN(in.SuspectAS))
	limit := doc.Fill("A maximum-prefix limit at {}, near the usual number of routes from {}, would have cut it short.", receivers, ASN(in.SuspectAS))
	switch {
	case in.Class == detect.MoreSpecifics:
		return []doc.Block{
			doc.Paragraph(doc.Plain("The paths are clean, so neither ASPA nor BGP roles would have stopped it. Any of these would have:")),
			doc.List{
				doc.Fill("An export filter at {} that lets out only the routes that are marked as public.", ASN(in.SuspectAS)),
				doc.Fill("ROAs for only the prefixes that are meant to be seen, with no maxLength, had {} rejected invalid routes.", receivers),
				doc.Fill("A prefix filter at {} that accepts no more-specifics of the registered prefixes.", receivers),
			},
			doc.Paragraph(limit),
		}
	case in.Kind == detect.Leak:
		blocks := []doc.Block{
			doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: b.whatIf(&details.Entry)},
			doc.Paragraph(doc.Plain("Either of these would have stopped it:")),
			doc.List{doc.Fill("BGP roles (RFC 9234) on the sessions of {}, which mark such routes as only for customers.", anySuspect(in)), filter},
		}
		if study.HasEvidence(in, "surge") {
			blocks = append(blocks, doc.Paragraph(limit))
		}
		return blocks
	case addressee(in) != in.SuspectAS, study.HasEvidence(in, "prepend_slip"):
		return []doc.Block{doc.Paragraph(doc.Fill("A check at {} that it prepends only its own AS number, or a filter at its upstreams that accepts only the origins that it has registered. "+
			"A ROA makes such a route invalid, so the slip then costs the holder its reachability until it is corrected.", ASN(addressee(in))))}
	case study.HasEvidence(in, "likely_typo"):
		filter = doc.Fill("{} Built from registered prefixes and origins, it catches a typing mistake in either.", filter)
	}
	return []doc.Block{
		doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: b.hijackPrevention(details, receivers)},
		doc.Paragraph(doc.Plain("This would have stopped it without the RPKI:")), doc.List{filter},
	}
}

// receiversOf returns the ASes that took routes straight from the suspect, the
// most widely seen first.
func receiversOf(details *study.Details) (ases []rib.ASN) {
	for _, p := range details.Paths {
		if at := slices.Index(p.Hops, details.SuspectAS); at > 0 && !slices.Contains(ases, p.Hops[at-1]) {
			ases = append(ases, p.Hops[at-1])
		}
	}
	return ases
}

// writtenIn names the ASes behind a forger on its most widely seen path. The false link may be at any of them.
func writtenIn(details *study.Details) doc.Text {
	for _, p := range details.Paths {
		if at := slices.Index(p.Hops, details.SuspectAS); at >= 0 && at+1 < len(p.Hops) {
			return doc.Fill("the networks behind the suspect on the path (here {})", listOf(p.Hops[at+1:], namedASes, ASN))
		}
	}
	return doc.Plain("the networks behind the suspect on the path")
}

func (b Builder) whatIf(e *study.Entry) doc.Text {
	if typeUnsure(&e.Incident) {
		return doc.Fill("{} This rests on a guess at what the suspect's neighbours are to it.", b.aspaOutcome(e.WhatIf))
	}
	return b.aspaOutcome(e.WhatIf)
}

func (b Builder) aspaOutcome(w *study.WhatIf) doc.Text {
	if w.Stopped == 0 {
		return doc.Plain("ASPA would not have stopped it: no correct ASPA would show that the route had come from a provider or a peer before the suspect passed it on.")
	}
	verifiers := doc.Plain("the receiver")
	if len(w.Verifiers) > 0 {
		verifiers = listOf(w.Verifiers, namedASes, ASN)
	}
	noun := "path"
	if w.Sampled {
		noun = "example path"
	}
	outcome := doc.Plainf("ASPA would have stopped it (%s of %s)", human.Number(w.Stopped), human.Count(w.Paths, noun))
	if w.Stopped < w.Paths {
		outcome = doc.Plainf("ASPA would have stopped part of it (%s of %s)", human.Number(w.Stopped), human.Count(w.Paths, noun))
	}
	if len(w.Publishers) == 0 {
		return doc.Fill("{} if {} had rejected invalid paths. The ASPAs already published were enough.", outcome, verifiers)
	}
	fewest := "Fewer would not have been enough."
	if !w.Fewest {
		fewest = "No smaller set was found, but one may exist."
	}
	return doc.Fill("{} if {} had rejected invalid paths, and {} had published an ASPA: {}. {}", outcome, verifiers,
		doc.Plain(human.Count(len(w.Publishers), "network")), listOf(w.Publishers, namedASes, b.namedAS), doc.Plain(fewest))
}

// originStates counts the prefixes of a hijack by the ROV state that they have with an origin.
func originStates(details *study.Details, origin rib.ASN) map[verify.OriginState]int {
	states := map[verify.OriginState]int{}
	for p := range details.AllPrefixes() {
		state, _ := verify.Origin(details.Data.RPKI, p, origin)
		states[state]++
	}
	return states
}

func (b Builder) hijackPrevention(details *study.Details, receivers doc.Text) doc.Text {
	in := &details.Incident
	has := func(tag string) bool { return study.HasEvidence(in, tag) }
	origin := claimedOrigin(in)
	victim := doc.Plain("the holder")
	if len(in.VictimAS) == 1 {
		victim = b.namedAS(in.VictimAS[0])
	} else if len(in.VictimAS) > 1 {
		victim = doc.Plain("each victim")
	}
	var states map[verify.OriginState]int
	if in.Class != detect.ForgedOrigin && in.Class != detect.ForgedOriginSubprefix {
		states = originStates(details, origin)
	}
	valid, invalid := states[verify.Valid], states[verify.Invalid]
	switch {
	case valid == in.PrefixCount && !has("rov_invalid") && !has("aspa_invalid"):
		return doc.Fill("The route is ROV valid: a ROA allows {} to originate it, so rejecting invalid routes would not have stopped it. "+
			"If that is not meant, revoke the ROA; if it is, list the origin on the watch list.", ASN(origin))
	case valid > 0 && valid < in.PrefixCount:
		return doc.Fill("For {} of its {}, the route is ROV valid: a ROA allows {} as the origin. Rejecting invalid routes would not have stopped those.",
			doc.Plain(human.Number(valid)), doc.Plain(human.Count(in.PrefixCount, "prefix")), ASN(origin))
	case invalid > 0 && states[verify.NotFound] > 0:
		return doc.Fill("ROAs were in place for {} of its {}. Had {} rejected invalid routes, those would have gone no further. The others need ROAs.",
			doc.Plain(human.Number(invalid)), doc.Plain(human.Count(in.PrefixCount, "prefix")), receivers)
	case has("rov_invalid"), invalid > 0:
		return doc.Fill("The ROAs were in place. Had {} rejected invalid routes, it would have gone no further.", receivers)
	case has("aspa_invalid"):
		return doc.Fill("The ASPA was in place. Had {} rejected invalid paths, it would have gone no further.", receivers)
	case in.Class == detect.Squat:
		return doc.Fill("A ROA for AS0 from the holder of the space would have made the route invalid, and {} could have rejected it.", receivers)
	case in.Class == detect.ForgedOrigin:
		return doc.Fill("No ROA helps against a forged origin. ASPAs from {} that list only their real providers would have made the path invalid, "+
			"and {} could have rejected it.", writtenIn(details), receivers)
	case in.Class == detect.ForgedOriginSubprefix:
		return doc.Fill("A minimal ROA from {}, with only the prefixes that it announces and no maxLength, would have made the route invalid, "+
			"as would ASPAs from {}. Then {} could have rejected it.", victim, writtenIn(details), receivers)
	}
	return doc.Fill("A ROA from {} for that address space would have made the route invalid, and {} could have rejected it.", victim, receivers)
}
