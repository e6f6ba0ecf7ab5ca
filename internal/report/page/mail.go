package page

import (
	"fmt"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

const mailedPaths = 3

// message is a mail to the suspect's operators. It asks and does not accuse:
// most incidents are mistakes, and some are agreements that we cannot see.
func (b Builder) message(details *study.Details) doc.Verbatim {
	in := &details.Incident
	subject := fmt.Sprintf("Unexpected announcement of %s by AS%d", prefixesOf(in), in.SuspectAS)
	request := "Please check whether this announcement is authorised, and withdraw it if it is not."
	if in.Kind == detect.Leak {
		subject = fmt.Sprintf("Possible route leak by AS%d", in.SuspectAS)
		request = "Please check your export policy towards providers and peers."
	}
	if in.End != nil {
		request = "It has ended, but please check what caused it so that it does not recur."
	}
	var m strings.Builder
	fmt.Fprintf(&m, "Subject: %s\n\nHello,\n\n%s\n\nExamples, with the AS path neighbour first:\n\n", subject, doc.Wrap("Our BGP monitoring shows that "+b.Describe(in).String()))
	for _, e := range in.Examples[:min(len(in.Examples), mailedPaths)] {
		fmt.Fprintf(&m, "  %s UTC  %s  %s\n", Timestamp(e.Time), e.Prefix, path(e.Path, 0))
	}
	fmt.Fprintf(&m, "\n%s\n\nOur reference: %s\n", doc.Wrap(request+" If it is intended, we would be glad to know."), in.ID)
	return doc.Verbatim(m.String())
}
