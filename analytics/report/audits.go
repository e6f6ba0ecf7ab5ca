package report

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

var errNoAS = errors.New("the filter names no AS to audit; set Filter.AS")

// ASPAs compares the providers seen for each of the filter's ASes with its
// ASPA, and finds the routes that a proposed one would make invalid. If
// proposed is nil, it suggests one where that is safe. The report can also be written as [SLURM] or for [Krill].
func (r *Reporter) ASPAs(ctx context.Context, f Filter, proposed []rib.ASN) (*Report, error) {
	reader := r.study.NewReader(ctx)
	audits, b, err := auditEach(ctx, r, reader, f, proposed, (*study.Reader).ASPA)
	if err != nil {
		return nil, err
	}
	report := &Report{
		document: func(Format) *doc.Document { return b.ASPAs(f.internal(), audits, proposed != nil) },
		objects:  objects(audits...),
		csvTable: aspaCSV(audits),
	}
	report.change, report.Warnings = study.ASPAChange(audits...)
	return r.finish(ctx, reader, report)
}

// aspaCSV has two kinds of row, which its second column tells apart.
func aspaCSV(audits []*study.ASPAAudit) csvTable {
	columns := strings.Fields("as finding provider_as basis paths published proposed as_path prefix prefix_count rejected_by")
	return csvTable{columns, func(row func(...any)) {
		for _, a := range audits {
			for _, n := range a.Neighbors {
				row(a.AS, "provider", n.AS, n.Basis, n.Paths, n.Published, n.Proposed, nil, nil, nil, nil)
			}
			for _, path := range a.Rejected {
				row(a.AS, "would_be_invalid", nil, nil, nil, nil, nil, path.Hops, path.Prefix, path.Prefixes, path.By)
			}
		}
	}}
}

// SPLs does for Signed Prefix Lists what [Reporter.ASPAs] does for ASPAs.
func (r *Reporter) SPLs(ctx context.Context, f Filter, proposed []netip.Prefix) (*Report, error) {
	reader := r.study.NewReader(ctx)
	audits, b, err := auditEach(ctx, r, reader, f, proposed, (*study.Reader).SPL)
	if err != nil {
		return nil, err
	}
	report := &Report{
		document: func(Format) *doc.Document { return b.SPLs(f.internal(), audits, proposed != nil) },
		objects:  objects(audits...),
		csvTable: csvTable{strings.Fields("as prefix peers published proposed would_be_invalid objection"), func(row func(...any)) {
			for _, a := range audits {
				for _, p := range a.Prefixes {
					row(a.AS, p.Prefix, p.Peers, p.Published, p.Proposed, p.Invalid, p.Objection)
				}
			}
		}},
	}
	for _, a := range audits {
		report.warn(a.Caveats.Lines()...)
		if a.First != "" {
			report.warn(fmt.Sprintf("The list of AS%d is not safe to publish yet. %s", a.AS, a.First))
		}
	}
	return r.finish(ctx, reader, report)
}

// auditEach tries a proposal on each of the filter's ASes.
func auditEach[Proposal, Audit any](ctx context.Context, r *Reporter, reader *study.Reader, f Filter, proposed Proposal,
	audit func(*study.Reader, context.Context, rib.ASN, study.Filter, Proposal) (Audit, error),
) (audits []Audit, b page.Builder, err error) {
	if len(f.AS) == 0 {
		return nil, b, errNoAS
	}
	audits = make([]Audit, len(f.AS))
	for i, as := range f.AS {
		audits[i], err = audit(reader, ctx, as, f.internal(), proposed)
		if err != nil {
			return nil, b, err
		}
	}
	b, err = r.builder(reader)
	return audits, b, err
}
