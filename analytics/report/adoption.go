package report

import (
	"context"
	"errors"
	"strings"

	"github.com/leakscope/leakscope/internal/report/adoption"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// ASGroup names the ASes of AS in their order, or else the Top with the largest
// customer cones. The zero value names all ASes.
type ASGroup struct {
	Top int
	AS  []rib.ASN
}

// ASPAStudy is a what-if: which of the leaks that pass the filter would have been stopped, had
// the adopters published an ASPA and the verifiers rejected invalid paths. It tries every stored
// path of each leak, and needs AS relationships. Programs get a single object.
func (r *Reporter) ASPAStudy(ctx context.Context, f Filter, adopters, verifiers ASGroup) (*Report, error) {
	if adopters.Top < 0 || verifiers.Top < 0 {
		return nil, errors.New("ASGroup.Top is negative")
	}
	reader := r.study.NewReader(ctx)
	a, err := reader.Adoption(ctx, f.internal(), adoption.Choice(adopters), adoption.Choice(verifiers))
	if err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	caveats := page.AdoptionCaveats(a)
	return r.finishList(ctx, reader, &Report{
		Incidents: a.Incidents,
		Warnings:  caveats,
		document:  func(Format) *doc.Document { return b.Adoption(f.internal(), a) },
		objects: objects(struct {
			WhatIf  bool     `json:"what_if"`
			Caveats []string `json:"caveats"`
			*study.Adoption
		}{true, caveats, a}),
		csvTable: adoptionCSV(a),
	})
}

// adoptionCSV has several kinds of row, which its second column tells apart.
func adoptionCSV(a *study.Adoption) csvTable {
	columns := strings.Fields(`what_if finding adopters rfc7908_type class severity as id outcome
		leaks stopped partly_stopped not_stopped not_tried paths paths_stopped paths_stopped_by_guess incomplete`)
	return csvTable{columns, func(row func(...any)) {
		adopters := a.Adopters.Count
		counts := func(finding string, adopters int, leakType, class, severity any, c adoption.Counts) {
			row(true, finding, adopters, leakType, class, severity, nil, nil, nil,
				c.Leaks, c.Stopped, c.PartlyStopped, c.NotStopped, c.NotTried, c.Paths, c.PathsStopped, nil, nil)
		}
		gains := func(finding string, adopters int, gains []adoption.Gain) {
			for _, g := range gains {
				row(true, finding, adopters, nil, nil, nil, g.AS, nil, nil, nil, g.Leaks, nil, nil, nil, nil, g.Paths, nil, nil)
			}
		}
		counts("total", adopters, nil, nil, nil, a.Total)
		for _, t := range a.ByType {
			counts("type", adopters, t.Type, t.Class, nil, t.Counts)
		}
		for _, s := range a.BySeverity {
			counts("severity", adopters, nil, nil, s.Severity, s.Counts)
		}
		for _, p := range a.Curve {
			counts("curve", p.Adopters, nil, nil, nil, p.Counts)
		}
		gains("best_alone", 0, a.Alone)
		gains("best_next", adopters, a.Next)
		for _, l := range a.Leaks {
			row(true, "leak", adopters, l.Type, l.Class, l.Severity, l.Leaker, l.ID, l.Outcome,
				nil, nil, nil, nil, nil, l.Paths, l.PathsStopped, l.PathsGuessed, l.Incomplete)
		}
	}}
}
