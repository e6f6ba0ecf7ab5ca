package report

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// Network gives the state of the watched prefixes and ASes at the end of the filter's
// time: their visibility, verdicts, ROAs, upstreams and open incidents. The filter's ASes and
// prefixes take the place of the watch list, and group, if set, keeps one group of it. If the
// options have no list, it uses the last that the data set had.
//
// JSON has one object with all of that, and CSV a row for each prefix.
func (r *Reporter) Network(ctx context.Context, f Filter, group string) (*Report, error) {
	s := r.study
	if s.Detect.Watch.IsEmpty() {
		stored, err := s.StoredWatchList(ctx)
		if err != nil {
			return nil, err
		}
		s = s.WithWatchList(stored)
	}
	q := study.NetworkQuery{Filter: f.internal(), Watch: s.Detect.Watch, Group: group}
	if err := q.Validate(); err != nil {
		return nil, err
	}
	reader := s.NewReader(ctx)
	n, err := reader.MyNetwork(ctx, q)
	if err != nil {
		return nil, err
	}
	if !n.Watching {
		return nil, errors.New(page.NoWatchList)
	}
	b, err := r.builder(reader)
	if err != nil {
		return nil, err
	}
	return r.finish(ctx, reader, &Report{
		Incidents: n.Incidents,
		Warnings:  page.NetworkWarnings(n),
		document:  func(Format) *doc.Document { return b.MyNetworkReport(q, n) },
		objects:   objects(n),
		csvTable:  networkCSV(n),
	})
}

func networkCSV(n *study.MyNetwork) csvTable {
	columns := strings.Fields(`prefix at state since problems peers usual_peers peers_without peers_not_seen origins
		rov aspa spl roas roa_expires upstreams upstream_percents incidents groups note`)
	return csvTable{columns, func(row func(...any)) {
		for _, p := range n.Prefixes {
			var origins, upstreams []rib.ASN
			var percents []int
			var roas []string
			for _, o := range p.Origins {
				origins = append(origins, o.AS)
			}
			for _, u := range p.Upstreams {
				upstreams, percents = append(upstreams, u.AS), append(percents, u.Percent)
			}
			for _, roa := range p.ROAs {
				roas = append(roas, fmt.Sprintf("%s-%d:AS%d", roa.Prefix, roa.MaxLength, roa.AS))
			}
			row(p.Prefix, n.At, p.State, p.Since, p.Problems, p.Holding, p.UsualPeers, p.Without, p.Unseen, origins,
				p.ROV.State, p.ASPA.State, p.SPL.State, roas, p.Expires(), upstreams, percents, p.Incidents, p.Groups, p.Note)
		}
	}}
}
