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
	if in.Kind == detect.Leak {
		return []doc.Block{
			doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: b.whatIf(details.WhatIf)},
			doc.Paragraph(doc.Plain("Either of these would have stopped it:")),
			doc.List{doc.Fill("BGP roles (RFC 9234) on the sessions of {}, which mark such routes as only for customers.", ASN(in.SuspectAS)), filter},
		}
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

func (b Builder) whatIf(w *study.WhatIf) doc.Text {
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

// originStates counts the prefixes of a hijack by the ROV state that they have with the suspect as origin.
func originStates(details *study.Details) map[verify.OriginState]int {
	states := map[verify.OriginState]int{}
	for p := range details.AllPrefixes() {
		state, _ := verify.Origin(details.Data.RPKI, p, details.SuspectAS)
		states[state]++
	}
	return states
}

func (b Builder) hijackPrevention(details *study.Details, receivers doc.Text) doc.Text {
	in := &details.Incident
	has := func(tag string) bool {
		return slices.ContainsFunc(in.Evidence, func(e detect.Evidence) bool { return e.Tag == tag })
	}
	victim := doc.Plain("the holder")
	if len(in.VictimAS) == 1 {
		victim = b.namedAS(in.VictimAS[0])
	} else if len(in.VictimAS) > 1 {
		victim = doc.Plain("each victim")
	}
	var states map[verify.OriginState]int
	if in.Class != detect.ForgedOrigin && in.Class != detect.ForgedOriginSubprefix {
		states = originStates(details)
	}
	valid, invalid := states[verify.Valid], states[verify.Invalid]
	switch {
	case valid == in.PrefixCount && !has("rov_invalid") && !has("aspa_invalid"):
		return doc.Fill("The route is ROV valid: a ROA allows {} to originate it, so rejecting invalid routes would not have stopped it. "+
			"If that is not meant, revoke the ROA; if it is, list the origin on the watch list.", ASN(in.SuspectAS))
	case valid > 0 && valid < in.PrefixCount:
		return doc.Fill("For {} of its {}, the route is ROV valid: a ROA allows {} as the origin. Rejecting invalid routes would not have stopped those.",
			doc.Plain(human.Number(valid)), doc.Plain(human.Count(in.PrefixCount, "prefix")), ASN(in.SuspectAS))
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
		return doc.Fill("No ROA helps against a forged origin. An ASPA from {} that does not list {} would have made the path invalid, "+
			"and {} could have rejected it.", victim, ASN(in.SuspectAS), receivers)
	case in.Class == detect.ForgedOriginSubprefix:
		return doc.Fill("A minimal ROA from {}, with only the prefixes that it announces and no maxLength, would have made the route invalid, "+
			"as would an ASPA from the claimed origin. Then {} could have rejected it.", victim, receivers)
	}
	return doc.Fill("A ROA from {} for that address space would have made the route invalid, and {} could have rejected it.", victim, receivers)
}
