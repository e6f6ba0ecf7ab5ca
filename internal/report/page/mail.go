package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

const mailedPaths = 3

// message is a mail to the suspect's operators. It asks and does not accuse:
// most incidents are mistakes, and some are agreements that we cannot see.
func (b Builder) message(details *study.Details) []doc.Block {
	in := &details.Incident
	to := addressee(in)
	blocks := []doc.Block{doc.Heading{Text: fmt.Sprintf("A message for the operators of AS%d", to), Anchor: "message"}}
	subject, request := subjectAndRequest(in)
	if lead := details.Lead; lead != nil && lead.SuspectAS != to {
		blocks = append(blocks, doc.Aside(doc.Fill("This incident may only be an effect of {}. Consider writing to {} first.", incidentID(lead.ID), anySuspect(lead))))
	}
	if len(in.OtherSuspects) > 0 {
		blocks = append(blocks, doc.Note{Label: "One of several suspects", Tone: doc.Warning,
			Text: doc.Fill("The fault may lie with {}. Ask each of them.", anySuspect(in))})
		request = fmt.Sprintf("We cannot tell whether the fault lies with %s, so it may not be yours. %s", anySuspect(in), request)
	}
	var m strings.Builder
	fmt.Fprintf(&m, "Subject: %s\n\nHello,\n\n%s\n\nExamples, with the AS path neighbour first:\n\n", subject, doc.Wrap("Our BGP monitoring shows that "+b.Describe(in).String()))
	var examples []string
	for _, e := range in.Examples {
		line := fmt.Sprintf("  %s UTC  %s  %s\n", Timestamp(e.Time), e.Prefix, path(e.Path, 0))
		if len(examples) < mailedPaths && !slices.Contains(examples, line) { // Two peers in one AS give the same line.
			examples = append(examples, line)
		}
	}
	m.WriteString(strings.Join(examples, ""))
	fmt.Fprintf(&m, "\n%s\n\nOur reference: %s\n", doc.Wrap(request+" If it is intended, we would be glad to know."), in.ID)
	return append(blocks, doc.Verbatim(m.String()))
}

func subjectAndRequest(in *detect.Incident) (subject, request string) {
	subject = fmt.Sprintf("Unexpected announcement of %s by %s", prefixesOf(in), anySuspect(in))
	request = "Please check whether this announcement is authorised, and withdraw it if it is not."
	over := in.End != nil && outlasted(in) == ""
	switch {
	case in.Class == detect.MoreSpecifics:
		subject = fmt.Sprintf("Possible leak of internal more-specifics by %s", anySuspect(in))
		request = "Please check whether these more-specifics were meant to leave your network, and your export filters if they were not."
	case study.HasEvidence(in, "prepend_slip"):
		subject = fmt.Sprintf("Possible prepending mistake on %s", prefixesOf(in))
		request = "Please check your prepending: a count may have been entered where your router expects an AS number."
	case study.HasEvidence(in, "likely_typo"):
		subject = fmt.Sprintf("Possible typing mistake in the announcement of %s", prefixesOf(in))
		request = "Please check the prefix and the AS numbers in your configuration for a typing mistake."
	case over && in.Kind == detect.Hijack:
		return subject, "It has ended, but please check what caused it so that it does not recur."
	case in.Kind == detect.Leak:
		subject = fmt.Sprintf("Possible route leak by %s", anySuspect(in))
		request = "Please check your export policy towards providers and peers."
	}
	if over {
		request = "It has ended, but could recur. " + request
	}
	return subject, request
}
