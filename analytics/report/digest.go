package report

import (
	"bytes"
	"cmp"
	"context"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// Digest is a report on one period, ready to be sent.
type Digest struct {
	// Subject is one line, such as "2 new hijacks (1 high, 1 low)".
	Subject   string
	Body      []byte
	MediaType string
	// Incidents are those that began or changed in the time.
	Incidents []detect.Incident
	// Losses is what the store has lost. If there is any, the subject says so.
	Losses []store.Loss
}

// Digest reports the incidents that began within the filter's time, then the
// older ones that changed in it. If there are none, the formats for people say
// so, and say how many routes were seen. Those for programs hold only the incidents.
func (r *Reporter) Digest(ctx context.Context, f Filter, format Format) (*Digest, error) {
	reader := r.study.NewReader(ctx)
	s, err := reader.Summary(ctx, f.internal())
	if err != nil {
		return nil, err
	}
	digest := &Digest{MediaType: format.MediaType(), Incidents: []detect.Incident{}, Losses: s.Losses}
	var began, older []detect.Incident
	for _, in := range s.Incidents {
		// An incident that goes on without a change is left out, or every digest would repeat it.
		if in.Last.Before(f.From) {
			continue
		}
		digest.Incidents = append(digest.Incidents, in)
		if in.Start.Before(f.From) {
			older = append(older, in)
		} else {
			began = append(began, in)
		}
	}
	entries, err := reader.Entries(digest.Incidents)
	if err != nil {
		return nil, err
	}
	foldedNew, foldedOlder := study.Fold(began), study.Fold(older)
	if err := cmp.Or(reader.Annotate(foldedNew), reader.Annotate(foldedOlder)); err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	b.More = "The commands report leaks and report hijacks list them all."
	d := b.Digest(f.internal(), s, foldedNew, foldedOlder, r.liveTables)
	report := Report{document: func(Format) *doc.Document { return d }, objects: objects(entries...), csvTable: incidentCSV(entries)}
	var body bytes.Buffer
	err = report.Write(&body, format)
	digest.Subject = d.Title
	digest.Body = body.Bytes()
	return digest, err
}
