package study

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/provenance"
)

// Provenance returns what the data set was made from, and what it is scored with. version
// is the program's, and files, which may be nil, has those that the report was given.
func (r *Reader) Provenance(ctx context.Context, version string, files contextdata.Paths) (*provenance.Record, error) {
	settings, err := r.scoring(ctx)
	if err != nil {
		return nil, err
	}
	rules, err := r.TriageRules(ctx)
	if err != nil {
		return nil, err
	}
	reporting := provenance.Reporting{Version: version, Dataset: r.Dataset, Detect: settings, Files: files, Triage: rules}
	if view, _, err := r.viewScorer(ctx); err == nil { // A report does not depend on the view.
		reporting.View = &view.Detect
	}
	return provenance.Read(ctx, r.store, reporting)
}

// Manifest adds digests of the whole data set to [Reader.Provenance]. It calls files once the
// incidents have been read. report has the arguments of the report that it is for, if any.
func (r *Reader) Manifest(ctx context.Context, version string, files func() contextdata.Paths, report []string) (*provenance.Manifest, error) {
	var verdicts []provenance.Verdicts
	var reading errgroup.Group
	reading.Go(func() (err error) {
		verdicts, err = provenance.ReadVerdicts(ctx, r.store, r.Dataset)
		return err
	})
	incidents, incidentsErr := r.Incidents(ctx, Filter{Ignored: true})
	if err := cmp.Or(reading.Wait(), incidentsErr); err != nil {
		return nil, err
	}
	record, err := r.Provenance(ctx, version, files())
	if err != nil {
		return nil, err
	}
	losses, err := r.Losses()
	return provenance.NewManifest(record, verdicts, incidents, losses, report), err
}
