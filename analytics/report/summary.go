package report

import (
	"context"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// Summary describes all routes within the filter's time, and counts the
// incidents that pass the whole filter.
func (r *Reporter) Summary(ctx context.Context, f Filter) (*Report, error) {
	reader := r.study.NewReader(ctx)
	s, err := reader.Summary(ctx, f.internal())
	if err != nil {
		return nil, err
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	return r.finish(ctx, reader, &Report{
		Incidents: s.Incidents,
		document:  func(Format) *doc.Document { return b.Summary(f.internal(), s) },
		objects:   objects(s),
		csvTable:  summaryCSV(s),
	})
}

// summaryCSV is one row, with the same columns whichever states occur.
func summaryCSV(s *study.Summary) csvTable {
	columns := strings.Fields(`dataset first last sources rows peers ipv4_prefixes ipv6_prefixes origins valleys ineligible
		inputs damaged_inputs leaks_high leaks_medium leaks_low hijacks_high hijacks_medium hijacks_low`)
	values := []any{
		s.Dataset, s.First, s.Last, s.Sources, s.Rows, s.Peers, s.IPv4Prefixes, s.IPv6Prefixes, s.Origins, s.Valleys, s.Ineligible,
		s.Inputs, s.DamagedInputs, s.Leaks.High, s.Leaks.Medium, s.Leaks.Low, s.Hijacks.High, s.Hijacks.Medium, s.Hijacks.Low,
	}
	add := func(group string, counts map[string]int64, states string) {
		for _, state := range strings.Fields(states) {
			columns = append(columns, group+"_"+state)
			values = append(values, counts[state])
		}
	}
	add("event", s.Events, "dump announce withdraw rescore")
	add("rov", s.ROV, "valid invalid not_found unchecked")
	add("aspa", s.ASPA, "valid invalid unknown unverifiable unchecked")
	add("spl", s.SPL, "valid invalid not_found unchecked")
	add("otc", s.OTC, "absent valid leak unchecked")
	return csvTable{columns, func(row func(...any)) { row(values...) }}
}
