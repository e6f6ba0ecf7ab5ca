package scheduled

import (
	"context"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

const (
	// briefSize fits the 2,000 characters of Discord, the least of any chat, with a subject, a link and escapes.
	briefSize = 1400
	// auditRows is the most rows of a table in an audit.
	auditRows = 25
)

// Report is a finished report.
type Report struct {
	Subject string
	// Brief follows the subject in a chat message.
	Brief string
	// Filter selects the same for the formats for programs.
	Filter study.Filter
	// Incidents are those of a digest that began or changed in its period, and the open ones of a network.
	Incidents []detect.Incident
	// Failed says that an audit could not be made. Its subject gives the reason, and programs get no record.
	Failed bool

	document func(page.Links) *doc.Document
	closing  []doc.Block
}

// AddProvenance makes the report close with what it was made from, in a few lines.
func (r *Report) AddProvenance(ctx context.Context, s *study.Study, version string, files map[string][]string) error {
	made, err := s.NewReader(ctx).Provenance(ctx, version, files)
	if err == nil {
		r.closing = made.Blocks(false)
	}
	return err
}

// Document returns the report for people. Its links are paths in the console.
func (r *Report) Document(links page.Links) *doc.Document {
	d := r.document(links)
	d.Add(r.closing...)
	return d
}

// Make makes a report of a kind.
func Make(ctx context.Context, s *study.Study, kind Kind, q study.DigestQuery) (*Report, error) {
	if kind.IsAudit() && s.Detect.Watch.IsEmpty() {
		stored, err := s.StoredWatchList(ctx)
		if err != nil {
			return nil, err
		}
		s = s.WithWatchList(stored)
	}
	reader := s.NewReader(ctx)
	names, err := reader.Directory()
	if err != nil {
		return nil, err
	}
	b := page.Builder{Dataset: s.Dataset, Names: names, Rows: auditRows, More: "'leakscope report " + kind.String() + " --limit 0' lists them all."}
	if kind.IsAudit() {
		return makeAudit(ctx, reader, b, kind, q)
	}
	q.Kind = kind.Incidents()
	d, err := reader.Digest(ctx, q)
	if err != nil {
		return nil, err
	}
	r := &Report{Filter: q.Filter, Incidents: d.Active(), Brief: b.DigestInBrief(d, briefSize)}
	r.document = func(links page.Links) *doc.Document { return b.Digest(d, links) }
	r.Subject = r.document(page.Links{}).Title
	return r, nil
}

// makeAudit adds to an audit what could not be seen in the period, since stale routes look as healthy as fresh ones.
func makeAudit(ctx context.Context, reader *study.Reader, b page.Builder, kind Kind, q study.DigestQuery) (*Report, error) {
	a, err := auditor{reader, b}.run(ctx, kind, q)
	if err != nil {
		return nil, err
	}
	summary, err := reader.Summary(ctx, study.Filter{Window: q.Window})
	if err != nil {
		return nil, err
	}
	blindness, err := reader.Blindness(ctx, q, summary)
	if err != nil {
		return nil, err
	}
	onlyMine, err := reader.OnlyMine()
	if err != nil {
		return nil, err
	}
	doubts := page.Doubts(q, blindness)
	if blindness.Blind && len(doubts) == 0 {
		doubts = append(doubts, "no routes were seen in the period")
	}
	if len(summary.Losses) > 0 {
		doubts = append(doubts, "the store has lost data")
	}
	r := &Report{Subject: strings.Join(append([]string{a.subject()}, doubts...), "; "), Filter: a.filter, Incidents: a.incidents, Failed: a.document == nil}
	r.Brief = page.Brief(briefSize, b.Scope(a.filter).String()+"\nThis is a summary. The report has the details.", a.details)
	r.document = func(page.Links) *doc.Document {
		d := &doc.Document{Scope: b.Scope(a.filter), Blocks: []doc.Block{doc.Lead(doc.Plain(strings.Join(a.details, " ")))}}
		if a.document != nil {
			d = a.document()
		}
		d.Title = r.Subject
		if unseen := page.Unseen(q, blindness); len(unseen) > 0 {
			d.Add(doc.Heading{Text: page.NotSeenHeading})
			d.Add(unseen...)
		}
		return page.WithLosses(page.WithOnlyMine(d, onlyMine), summary.Losses)
	}
	return r, nil
}
