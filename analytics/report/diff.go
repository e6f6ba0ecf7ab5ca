package report

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/diff"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

// Diff says which incidents came, went or changed from the data set of r to that of
// other, and why. It keeps those that pass the filter in either. The report's Incidents
// are those that came or changed.
//
// JSON has an object, and CSV a row, for each incident that is not the same in both.
func (r *Reporter) Diff(ctx context.Context, other *Reporter, f Filter) (*Report, error) {
	var sides [2]comparedSide
	var reading errgroup.Group
	for i, reporter := range []*Reporter{r, other} {
		reading.Go(func() error { return sides[i].read(ctx, reporter) })
	}
	if err := reading.Wait(); err != nil {
		return nil, err
	}
	filter := f.internal()
	c := diff.Compare(&sides[0].Side, &sides[1].Side, filter.Matches)
	b, err := other.builder(sides[1].reader)
	if err != nil {
		return nil, err
	}
	listed := c.Changes
	if other.limit > 0 {
		listed = listed[:min(len(listed), other.limit)]
	}
	report := &Report{Losses: slices.Concat(sides[0].losses, sides[1].losses), objects: objects(listed...), csvTable: diffCSV(listed)}
	for _, side := range sides {
		if note := side.OtherWeights(); note != "" {
			report.Warnings = append(report.Warnings, note)
		}
	}
	for _, change := range c.Changes {
		if change.Outcome == diff.Came || change.Outcome == diff.Changed {
			report.Incidents = append(report.Incidents, *change.Incident)
		}
	}
	slices.SortStableFunc(report.Incidents, func(x, y detect.Incident) int { return y.Score - x.Score })
	report.document = func(format Format) *doc.Document {
		d := page.WithLosses(b.Diff(filter, c), report.Losses)
		for _, side := range sides {
			d.Add(side.BlocksUnder("Provenance of "+side.Dataset, format != Table)...)
		}
		return d
	}
	return report, nil
}

type comparedSide struct {
	diff.Side
	reader *study.Reader
	losses []store.Loss
}

func (s *comparedSide) read(ctx context.Context, r *Reporter) (err error) {
	s.reader = r.study.NewReader(ctx)
	s.Incidents, err = s.reader.Incidents(ctx, study.Filter{Ignored: true})
	if err != nil {
		return err
	}
	s.Coverage, err = s.reader.Stretches(ctx)
	if err != nil {
		return err
	}
	s.Record, err = r.provenance(ctx, s.reader)
	if err != nil {
		return err
	}
	s.losses, err = s.reader.Losses()
	if err == nil && len(s.Analyses) == 0 {
		err = fmt.Errorf("data set %q: %w", s.Dataset, store.ErrNotFound)
	}
	return err
}

func diffCSV(changes []diff.Change) csvTable {
	columns := strings.Fields(`change dataset id kind class severity score suspect_as start end prefix_count victim_count peers
		before_id before_class before_severity before_score before_suspect_as before_prefix_count evidence_gained evidence_lost why`)
	weighed := func(evidence []detect.Evidence) (words []string) {
		for _, e := range evidence {
			words = append(words, fmt.Sprintf("%s:%+d", e.Tag, e.Weight))
		}
		return words
	}
	return csvTable{columns, func(row func(...any)) {
		for _, c := range changes {
			before := make([]any, 6)
			if b := c.Before; b != nil {
				before = []any{b.ID, b.Class, b.Severity, b.Score, b.SuspectAS, b.PrefixCount}
			}
			row(slices.Concat(
				[]any{string(c.Outcome), c.Dataset, c.ID, c.Kind, c.Class, c.Severity, c.Score, c.SuspectAS, c.Start, c.End, c.PrefixCount, c.VictimCount, c.Peers},
				before, []any{weighed(c.Gained), weighed(c.Lost), strings.Join(c.Why, "; ")})...)
		}
	}}
}
