package report

import (
	"context"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/provenance"
	"github.com/leakscope/leakscope/internal/report/study"
)

// finish makes a report say what it was made from, and what the store has lost or has
// not kept. It comes last, since the report's own queries may be what shows the damage.
func (r *Reporter) finish(ctx context.Context, reader *study.Reader, report *Report) (*Report, error) {
	made, err := r.provenance(ctx, reader)
	if err != nil {
		return nil, err
	}
	onlyMine, err := reader.OnlyMine()
	if err != nil {
		return nil, err
	}
	losses, err := reader.Losses()
	if err != nil {
		return nil, err
	}
	document := report.document
	report.Losses = losses
	report.document = func(format Format) *doc.Document {
		d := page.WithLosses(page.WithOnlyMine(document(format), onlyMine), losses)
		d.Add(made.Blocks(format != Table)...)
		return d
	}
	return report, nil
}

func (r *Reporter) provenance(ctx context.Context, reader *study.Reader) (*provenance.Record, error) {
	var files map[string][]string
	if list := *r.files; list != nil {
		files = list()
	}
	return reader.Provenance(ctx, r.version, files)
}

// finishList is [Reporter.finish] for a list of incidents, whose first sentence
// would otherwise say of an empty one that there are none.
func (r *Reporter) finishList(ctx context.Context, reader *study.Reader, report *Report) (*Report, error) {
	document := report.document
	report.document = func(format Format) *doc.Document {
		d := document(format)
		if len(report.Losses) > 0 && len(report.Incidents) == 0 {
			d.Blocks[0] = page.NoAllClear()
		}
		return d
	}
	return r.finish(ctx, reader, report)
}
