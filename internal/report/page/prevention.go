package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const (
	namedASes     = 6
	mailedPaths   = 3
	whatIfHeading = "What-if, not a verdict"
)

// remedies say which published object and which filter would have stopped an incident.
func (b Builder) remedies(details *study.Details) []doc.Block {
	in := &details.Incident
	receivers := doc.Plain("the suspect's neighbours")
	if ases := receiversOf(details); len(ases) > 0 {
		receivers = series(ases, namedASes, b.party)
	}
	filter := doc.Fill("A filter at {} that accepts from {} only its own and its customers' prefixes.", receivers, ASN(in.SuspectAS))
	if in.Kind == detect.Leak {
		return []doc.Block{
			doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: b.whatIf(details.WhatIf)},
			doc.Paragraph(doc.Plain("So would either of these:")),
			doc.List{doc.Fill("BGP roles (RFC 9234) on the sessions of {}, which mark such routes as only for customers.", ASN(in.SuspectAS)), filter},
		}
	}
	return []doc.Block{
		doc.Note{Label: whatIfHeading, Tone: doc.Info, Text: b.hijackRemedy(in, receivers)},
		doc.Paragraph(doc.Plain("So would this, with no RPKI at all:")), doc.List{filter},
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
		return doc.Plain("ASPA would not have stopped it: no truthful ASPA shows a hop before the suspect to be anything but a step up to a provider.")
	}
	verifiers := doc.Plain("the receiver")
	if len(w.Verifiers) > 0 {
		verifiers = series(w.Verifiers, namedASes, ASN)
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
		return doc.Fill("{} had {} rejected invalid paths. The ASPAs already published were enough.", outcome, verifiers)
	}
	fewest := "The fewest ASes that had to publish one"
	if !w.Fewest {
		fewest = "The fewest ASes found that had to publish one"
	}
	return doc.Fill("{} had {} rejected invalid paths. {}: {}, namely {}.", outcome, verifiers,
		doc.Plain(fewest), figure(len(w.Publishers)), series(w.Publishers, namedASes, b.party))
}

func (b Builder) hijackRemedy(in *detect.Incident, receivers doc.Text) doc.Text {
	has := func(tag string) bool {
		return slices.ContainsFunc(in.Evidence, func(e detect.Evidence) bool { return e.Tag == tag })
	}
	victim := doc.Plain("the holder")
	if len(in.VictimAS) == 1 {
		victim = b.party(in.VictimAS[0])
	} else if len(in.VictimAS) > 1 {
		victim = doc.Plain("each victim")
	}
	switch {
	case has("rov_invalid"):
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

// message is a mail to the suspect's operators. It asks and does not accuse:
// most incidents are mistakes, and some are agreements that we cannot see.
func (b Builder) message(details *study.Details) doc.Verbatim {
	in := &details.Incident
	subject, request := fmt.Sprintf("Unexpected announcement of %s by AS%d", prefixesOf(in), in.SuspectAS),
		"Please check whether this announcement is authorised, and withdraw it if it is not."
	if in.Kind == detect.Leak {
		subject, request = fmt.Sprintf("Possible route leak by AS%d", in.SuspectAS),
			"Please check your export policy towards providers and peers."
	}
	if in.End != nil {
		request = "It has ended, but please check what caused it so that it does not recur."
	}
	var m strings.Builder
	fmt.Fprintf(&m, "Subject: %s\n\nHello,\n\n%s\n\nExamples, with the AS path neighbour first:\n\n", subject, doc.Wrap("Our BGP monitoring shows that "+b.Describe(in).String()))
	for _, e := range in.Examples[:min(len(in.Examples), mailedPaths)] {
		fmt.Fprintf(&m, "  %s UTC  %s  %s\n", Stamp(e.Time), e.Prefix, path(e.Path, 0))
	}
	fmt.Fprintf(&m, "\n%s\n\nOur reference: %s\n", doc.Wrap(request+" If it is intended, we would be glad to know."), in.ID)
	return doc.Verbatim(m.String())
}
