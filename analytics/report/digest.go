package report

import (
	"bytes"
	"context"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// Digest is a report on one stretch of time, ready to be sent.
type Digest struct {
	// Subject is one line, such as "2 new hijacks (1 high, 1 low)".
	Subject   string
	Body      []byte
	MediaType string
	// Incidents are those that began or changed in the time.
	Incidents []detect.Incident
}

// Digest reports the incidents that began within the filter's time, then the
// older ones that changed in it. For people, a quiet time says so and says how
// much was watched; the formats for programs hold the incidents alone.
func (r *Reporter) Digest(ctx context.Context, f Filter, format Format) (*Digest, error) {
	ctx = r.study.Pin(ctx)
	s, err := r.study.Summary(ctx, f.internal())
	if err != nil {
		return nil, err
	}
	digest := &Digest{MediaType: format.MediaType(), Incidents: []detect.Incident{}}
	for _, in := range s.Incidents {
		// One that merely lasts would otherwise be in every report for good.
		if !in.Last.Before(f.From) {
			digest.Incidents = append(digest.Incidents, in)
		}
	}
	entries, err := r.study.Entries(ctx, digest.Incidents)
	if err != nil {
		return nil, err
	}
	var fresh, older []study.Entry
	for _, e := range entries {
		if e.Start.Before(f.From) {
			older = append(older, e)
		} else {
			fresh = append(fresh, e)
		}
	}
	b, err := r.builder(ctx)
	if err != nil {
		return nil, err
	}
	b.More = "The commands report leaks and report hijacks list them all."
	d := b.Digest(f.internal(), s, fresh, older, r.holding)
	report := Report{document: func(Format) *doc.Document { return d }, objects: objects(entries...), sheet: incidentSheet(entries)}
	var body bytes.Buffer
	err = report.Write(&body, format)
	digest.Subject, digest.Body = d.Title, body.Bytes()
	return digest, err
}
