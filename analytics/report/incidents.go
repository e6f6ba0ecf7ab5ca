package report

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

// Story describes an incident in one line of plain text, as for an alert.
func Story(in detect.Incident) string { return page.Builder{}.Describe(&in).String() }

// Leaks ranks the route leaks that pass the filter, whatever its Kind.
func (r *Reporter) Leaks(ctx context.Context, f Filter) (*Report, error) {
	f.Kind = detect.Leak
	return r.list(ctx, f.internal())
}

// Hijacks ranks the hijacks that pass the filter, whatever its Kind.
func (r *Reporter) Hijacks(ctx context.Context, f Filter) (*Report, error) {
	f.Kind = detect.Hijack
	return r.list(ctx, f.internal())
}

func (r *Reporter) list(ctx context.Context, f study.Filter) (*Report, error) {
	reader := r.study.NewReader(ctx)
	all, err := reader.Incidents(ctx, f)
	if err != nil {
		return nil, err
	}
	listed := all
	if r.limit > 0 {
		listed = all[:min(len(all), r.limit)]
	}
	entries, err := reader.Entries(listed)
	if err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	folded, err := reader.Folded(all, b.Rows)
	if err != nil {
		return nil, err
	}
	coverage, err := reader.Coverage(ctx, f.Window)
	if err != nil {
		return nil, err
	}
	coverage.None = coverage.None && len(all) == 0
	document := func(format Format) *doc.Document {
		d := b.List(f, coverage, all, folded)
		if format != Table {
			// A reader at a terminal can run "report incident" for the details of any row.
			d.Add(b.HighestScores(folded)...)
		}
		return d
	}
	return r.finishList(ctx, reader, &Report{
		Incidents: all, Warnings: warnings(coverage, all), document: document, objects: objects(entries...), csvTable: incidentCSV(entries),
	})
}

func warnings(coverage study.Coverage, incidents []detect.Incident) (texts []string) {
	if coverage.None || coverage.Unsearched > 0 {
		texts = append(texts, page.Uncovered(coverage))
	}
	if slices.ContainsFunc(incidents, func(in detect.Incident) bool { return in.ListsPartial }) {
		texts = append(texts, page.PartialListsText)
	}
	return texts
}

// Incident reports on one incident in full, even if it is ignored. An ID that
// the incident had before more was known of it finds it too.
func (r *Reporter) Incident(ctx context.Context, id string) (*Report, error) {
	reader := r.study.NewReader(ctx)
	details, err := reader.Details(ctx, id)
	if err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	return r.finish(ctx, reader, &Report{
		Incidents: []detect.Incident{details.Incident},
		document:  func(Format) *doc.Document { return b.Incident(details) },
		objects:   objects(details),
		csvTable:  incidentCSV([]study.Entry{details.Entry}),
	})
}

func incidentCSV(entries []study.Entry) csvTable {
	columns := strings.Fields(`id kind class severity score suspect_as victim_as from_as to_as start end
		prefixes prefix_count peers evidence sources ignored what_if_aspa_stops what_if_publishers
		victim_count unseen_since unseen_because lead_id other_suspects guessed_links ended_because
		peak_time peak_prefixes peak_peers now_time now_prefixes now_peers state`)
	return csvTable{columns, func(row func(...any)) {
		for _, e := range entries {
			tags := make([]string, len(e.Evidence))
			for i, evidence := range e.Evidence {
				tags[i] = evidence.Tag
			}
			var stops, publishers any
			if w := e.WhatIf; w != nil {
				stops, publishers = w.Paths > 0 && w.Stopped == w.Paths, w.Publishers
			}
			links := make([]string, len(e.GuessedLinks))
			for i, link := range e.GuessedLinks {
				links[i] = fmt.Sprintf("%d-%d", link[0], link[1])
			}
			row(e.ID, e.Kind, e.Class, e.Severity, e.Score, e.SuspectAS, e.VictimAS, e.FromAS, e.ToAS, e.Start, e.End,
				e.Prefixes, e.PrefixCount, e.Peers, tags, e.Sources, e.Ignored, stops, publishers,
				e.VictimCount, e.UnseenSince, e.UnseenBecause, e.LeadID, e.OtherSuspects, links, e.EndedBecause,
				e.Peak.Time, e.Peak.Prefixes, e.Peak.Peers, e.Now.Time, e.Now.Prefixes, e.Now.Peers, e.State)
		}
	}}
}
