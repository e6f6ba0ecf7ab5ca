package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

const mailedPaths = 3

// message says whom to call, and drafts a mail to the suspect's operators and one to their upstream.
// Both ask and do not accuse: most incidents are mistakes, and some are agreements that we cannot see.
func (b Builder) message(details *study.Details) []doc.Block {
	in := &details.Incident
	to := addressee(in)
	blocks := b.whoToCall(details)
	subject, request := subjectAndRequest(in)
	if lead := details.Lead; lead != nil && lead.SuspectAS != to {
		blocks = append(blocks, doc.Aside(doc.Fill("This incident may only be an effect of {}. Consider writing to {} first.", incidentID(lead.ID), anySuspect(lead))))
	}
	if len(in.OtherSuspects) > 0 {
		blocks = append(blocks, doc.Note{Label: "One of several suspects", Tone: doc.Warning,
			Text: doc.Fill("The fault may lie with {}. Ask each of them.", anySuspect(in))})
		request = fmt.Sprintf("We cannot tell whether the fault lies with %s, so it may not be yours. %s", anySuspect(in), request)
	}
	blocks = append(blocks, doc.Heading{Text: fmt.Sprintf("A message for the operators of AS%d", to), Minor: true},
		b.draft(in, to, subject, exampleLines(in, nil), request))
	if upstreams := upstreamsOf(details); len(upstreams) > 0 {
		blocks = append(blocks, b.upstreamMessage(details, upstreams[0], subject)...)
	}
	return blocks
}

// upstreamMessage asks a network that took the routes to filter them, which helps if the suspect does not answer.
func (b Builder) upstreamMessage(details *study.Details, upstream rib.ASN, subject string) []doc.Block {
	in := &details.Incident
	from := addressee(in)
	pair := []rib.ASN{upstream, from}
	examples := exampleLines(in, pair)
	if len(examples) == 0 {
		for _, p := range details.Paths {
			if len(examples) < mailedPaths && hasHops(p.Hops, pair) {
				examples = append(examples, fmt.Sprintf("  %s  %s", p.Prefix, path(p.Hops, 0)))
			}
		}
	}
	request := fmt.Sprintf("These paths show your network, AS%d, taking the routes from AS%d. ", upstream, from)
	switch {
	case len(in.OtherSuspects) > 0:
		request += fmt.Sprintf("We cannot tell whether the fault lies with %s. Please check whether you should accept them.", anySuspect(in))
	case hasEnded(in):
		request += "It has ended, but please check your filters on that session so that it does not recur."
	default:
		request += fmt.Sprintf("Please check with AS%d whether they are authorised, and filter them on that session if they are not.", from)
	}
	return []doc.Block{
		doc.Heading{Text: fmt.Sprintf("A message for AS%d, which could filter the routes", upstream), Minor: true},
		b.draft(in, upstream, fmt.Sprintf("%s, via AS%d", subject, upstream), examples, request),
	}
}

func (b Builder) draft(in *detect.Incident, to rib.ASN, subject string, examples []string, request string) doc.Verbatim {
	var addresses []string
	for _, c := range b.Names.Contacts(to) {
		for _, address := range c.Emails {
			if !slices.Contains(addresses, address) {
				addresses = append(addresses, address)
			}
		}
	}
	var m strings.Builder
	if len(addresses) > 0 {
		fmt.Fprintf(&m, "To: %s\n", strings.Join(addresses, ", "))
	}
	fmt.Fprintf(&m, "Subject: %s\n\nHello,\n\n%s\n\n", subject, doc.Wrap("Our BGP monitoring shows that "+b.Describe(in).String()))
	fmt.Fprintf(&m, "Examples, with the AS path neighbour first:\n\n%s\n\n", strings.Join(examples, "\n"))
	fmt.Fprintf(&m, "%s\n\nOur reference: %s\n", doc.Wrap(request+" If it is intended, we would be glad to know."), in.ID)
	return doc.Verbatim(m.String())
}

// exampleLines returns a few of an incident's routes that have hops next to one another on their path.
func exampleLines(in *detect.Incident, hops []rib.ASN) (lines []string) {
	for _, e := range in.Examples {
		line := fmt.Sprintf("  %s UTC  %s  %s", Timestamp(e.Time), e.Prefix, path(e.Path, 0))
		if len(lines) < mailedPaths && hasHops(e.Path, hops) && !slices.Contains(lines, line) { // Two peers in one AS give the same line.
			lines = append(lines, line)
		}
	}
	return lines
}

func hasHops(path, hops []rib.ASN) bool {
	for i := 0; i+len(hops) <= len(path); i++ {
		if slices.Equal(path[i:i+len(hops)], hops) {
			return true
		}
	}
	return false
}

// hasEnded reports whether a mail may say that the routes are gone.
func hasEnded(in *detect.Incident) bool { return in.End != nil && outlasted(in) == "" }

func subjectAndRequest(in *detect.Incident) (subject, request string) {
	subject = fmt.Sprintf("Unexpected announcement of %s by %s", prefixesOf(in), anySuspect(in))
	request = "Please check whether this announcement is authorised, and withdraw it if it is not."
	over := hasEnded(in)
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
