package report

import (
	"context"
	"fmt"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// ROAs audits the use of maxLength (RFC 9319) in the payloads of the filter's
// ASes and prefixes, against what was announced in its time. Programs get one
// object for each payload, or with totals a single one with the counts.
func (r *Reporter) ROAs(ctx context.Context, f Filter, totals bool) (*Report, error) {
	return r.auditROAs(ctx, f, func(b page.Builder, a *study.ROAAudit, report *Report) {
		report.document = func(Format) *doc.Document { return b.ROAs(f.internal(), a, totals) }
		if totals {
			t := a.Totals
			report.objects = objects(t)
			report.csvTable = csvTable{strings.Fields("payloads with_max_length judged loose open unseen standby"), func(row func(...any)) {
				row(t.Payloads, t.WithMaxLength, t.Judged, t.Loose, t.Open, t.Unseen, t.Standby)
			}}
			return
		}
		if n := len(a.Unauthorised); n > 0 {
			report.warn(fmt.Sprintf("Announced without a matching ROA: %s. --unsigned lists them in any format.", human.Count(n, "prefix")))
		}
		report.objects = untyped(a.All)
		report.csvTable = csvTable{strings.Fields("prefix max_length as status open_prefix minimal_prefixes"), func(row func(...any)) {
			for roa := range a.All {
				row(roa.Prefix, roa.MaxLength, roa.AS, roa.Status, roa.Target, roa.Announced)
			}
		}}
	})
}

// Unsigned lists what the filter's ASes announced without a matching ROA, with the advice on each.
func (r *Reporter) Unsigned(ctx context.Context, f Filter) (*Report, error) {
	if len(f.AS) == 0 {
		return nil, errNoAS
	}
	return r.auditROAs(ctx, f, func(b page.Builder, a *study.ROAAudit, report *Report) {
		report.document = func(Format) *doc.Document { return b.Unsigned(f.internal(), a) }
		report.objects = objects(a.Unauthorised...)
		report.csvTable = csvTable{strings.Fields("prefix origin_as rov peers safe advice"), func(row func(...any)) {
			for _, u := range a.Unauthorised {
				row(u.Prefix, u.Origin, u.ROV, u.Peers, u.Step != nil && u.Step.Safe(), u.Advice())
			}
		}}
	})
}

// ROAChanges advises a change to the ROAs of the filter's ASes. It makes no stored route invalid,
// but for those of medium and high incidents, and leaves no space without a ROA that had one.
//
// [SLURM], [Krill] and CSV have only the steps that are safe. JSON has one object, with those that must wait too.
func (r *Reporter) ROAChanges(ctx context.Context, f Filter) (*Report, error) {
	if len(f.AS) == 0 {
		return nil, errNoAS
	}
	return r.auditROAs(ctx, f, func(b page.Builder, a *study.ROAAudit, report *Report) {
		report.document = func(Format) *doc.Document { return b.Changes(f.internal(), a) }
		report.objects = objects(a.Advice())
		report.change, report.published = a.Change(), a.Published
		report.warn(report.change.Notes...)
	})
}

// auditROAs makes a report that has the audit's caveats, and whatever else fill gives it.
func (r *Reporter) auditROAs(ctx context.Context, f Filter, fill func(page.Builder, *study.ROAAudit, *Report)) (*Report, error) {
	reader := r.study.NewReader(ctx)
	a, err := reader.ROAs(ctx, f.internal())
	if err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	report := new(Report)
	report.warn(a.Caveats.Lines()...)
	fill(b, a, report)
	return r.finish(ctx, reader, report)
}
