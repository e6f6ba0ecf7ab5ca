package report

import (
	"context"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rpki"
)

// Proposal is a change to the RPKI that is not yet published.
type Proposal struct {
	// Name is for the report's title.
	Name string
	// Whole says that it stands for the whole RPKI, as an export does. A filter's ASes then leave out
	// the routes that do not concern them. Any other change is shown in full, whomever it harms.
	Whole bool
	// Apply returns the payloads after the change, and leaves published as it is.
	Apply func(published rpki.Payloads) (after rpki.Payloads, warnings []string)
}

// WhatIf says which stored routes would change their verdict if the proposals, in order, were applied to the
// RPKI data at the end of the filter's time. A time without data is an error, since any change would seem safe.
//
// JSON has one object, and CSV a row for each prefix, origin and change of verdict.
func (r *Reporter) WhatIf(ctx context.Context, f Filter, proposals ...Proposal) (*Report, error) {
	internal := make([]study.Proposal, len(proposals))
	for i, p := range proposals {
		internal[i] = study.Proposal(p)
	}
	reader := r.study.NewReader(ctx)
	t, err := reader.WhatIf(ctx, f.internal(), internal)
	if err != nil {
		return nil, err
	}
	if err := t.Validate(); err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	columns := strings.Fields("check before after prefix origin_as routes peers peers_not_seen peers_ever as_path rejected_by unlisted_as incident")
	return r.finish(ctx, reader, &Report{
		Invalid:  t.Invalid,
		Warnings: append(t.Caveats.Lines(), t.Warnings...),
		document: func(Format) *doc.Document { return b.WhatIf(f.internal(), t) },
		objects:  objects(t),
		csvTable: csvTable{columns, func(row func(...any)) {
			for _, c := range t.Changes {
				row(c.Check, c.Before, c.After, c.Prefix, c.Origin, c.Routes, c.Peers, c.PeersNotSeen, c.PeersEver, c.Path, c.RejectedBy, c.Unlisted, c.Incident)
			}
		}},
	})
}
