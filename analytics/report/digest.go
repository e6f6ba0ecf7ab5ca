package report

import (
	"bytes"
	"cmp"
	"context"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

// Digest is a report on one period, ready to be sent.
type Digest struct {
	// Subject is one line, such as "2 new hijacks (1 high, 1 medium), 1 still open".
	Subject   string
	Body      []byte
	MediaType string
	// Incidents are those that began or changed in the time.
	Incidents []detect.Incident
	// Losses is what the store has lost. If there is any, the subject says so.
	Losses []store.Loss
}

// Digest reports on the filter's time, as it stood at the end. The formats for people have a summary,
// the watched network, the incidents that began, changed, ended or were still open, and what could not
// be seen. They only count those of low severity. The formats for programs hold [Digest.Incidents].
func (r *Reporter) Digest(ctx context.Context, f Filter, format Format) (*Digest, error) {
	reader := r.study.NewReader(ctx)
	s, err := reader.Digest(ctx, study.DigestQuery{Filter: f.internal(), Holding: r.liveTables})
	if err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	d := b.Digest(s, page.Links{Plain: cmp.Or(format, Table) == Table})
	made, err := r.provenance(ctx, reader)
	if err != nil {
		return nil, err
	}
	d.Add(made.Blocks(false)...)
	digest := &Digest{Subject: d.Title, MediaType: format.MediaType(), Incidents: s.Active(), Losses: s.Losses}
	entries, err := reader.Entries(digest.Incidents)
	if err != nil {
		return nil, err
	}
	report := Report{document: func(Format) *doc.Document { return d }, objects: objects(entries...), csvTable: incidentCSV(entries)}
	var body bytes.Buffer
	err = report.Write(&body, format)
	digest.Body = body.Bytes()
	return digest, err
}
