package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

// order is a way to sort incidents.
type order struct {
	name, column string
	key          func(*detect.Incident) int64
	ascending    bool
}

func orders() []order {
	return []order{
		{name: "score", column: "Score", key: func(in *detect.Incident) int64 { return int64(in.Score) }},
		{name: "start", column: "Start", key: func(in *detect.Incident) int64 { return in.Start.Unix() }},
		{name: "peers", column: "Peers", key: func(in *detect.Incident) int64 { return int64(in.Peers) }},
		{name: "prefixes", column: "Prefixes", key: func(in *detect.Incident) int64 { return int64(in.PrefixCount) }},
	}
}

func (o order) compare(a, b *detect.Incident) int {
	if o.ascending {
		a, b = b, a
	}
	return cmp.Compare(o.key(b), o.key(a))
}

func (p *params) order() order {
	chosen := orders()[0]
	p.read("sort", func(name string) error {
		i := slices.IndexFunc(orders(), func(o order) bool { return strings.EqualFold(o.name, name) })
		if i < 0 {
			return fmt.Errorf("%.40q is not one of score, start, peers, prefixes", name)
		}
		chosen = orders()[i]
		return nil
	})
	p.read("order", func(text string) error {
		chosen.ascending = strings.EqualFold(text, "asc")
		if !chosen.ascending && !strings.EqualFold(text, "desc") {
			return fmt.Errorf("%.40q is neither asc nor desc", text)
		}
		return nil
	})
	return chosen
}

// incidentsAnswer is one page of the incidents that pass a filter.
type incidentsAnswer struct {
	paged[study.Entry]
	// Began counts those of Total that began within the time.
	Began int `json:"began"`
	// Hidden counts those that would pass but are ignored, dismissed or muted.
	Hidden int `json:"hidden"`
}

// incidentList is all that the page of the list shows.
type incidentList struct {
	incidentsAnswer
	filter   study.Filter
	by       order
	rows     paged[study.Entry]
	sources  []string
	coverage study.Coverage
	extent   study.Window
}

func (c *Console) incidents(r *request) (result, error) {
	p := paramsOf(r)
	l, pg := incidentList{filter: p.filter(), by: p.order()}, p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	all, err := l.load(r)
	if err != nil {
		return result{}, err
	}
	// Folded in order of score, a cause stands where its worst incident does.
	folded := study.Fold(all)
	switch {
	case l.by.name != "score":
		slices.SortStableFunc(folded, func(a, b study.Entry) int { return l.by.compare(&a.Incident, &b.Incident) })
	case l.by.ascending:
		slices.Reverse(folded)
	}
	l.rows = paginate(p, pg, folded)
	if err := r.reader.Annotate(l.rows.Items); err != nil {
		return result{}, err
	}
	slices.SortStableFunc(all, func(a, b detect.Incident) int { return l.by.compare(&a, &b) })
	part := paginate(p, pg, all)
	l.paging = part.paging
	l.Items, err = r.reader.Entries(part.Items)
	return result{data: l.incidentsAnswer, live: true, document: func(b page.Builder) *doc.Document { return l.document(b, p) }}, err
}

// load returns the incidents that pass the filter, and fills in the counts and what the data covers.
func (l *incidentList) load(r *request) ([]detect.Incident, error) {
	wider := l.filter
	wider.Ignored = true
	all, err := r.reader.Incidents(r.Context(), wider)
	if err != nil {
		return nil, err
	}
	l.sources, err = r.reader.SourceNames(r.Context())
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(in detect.Incident) bool {
		shown := l.filter.Matches(&in)
		switch {
		case shown && !in.Start.Before(l.filter.From):
			l.Began++
		case !shown && wider.Matches(&in):
			l.Hidden++
		}
		return !shown
	})
	l.coverage, err = r.reader.Coverage(r.Context(), l.filter.Window)
	if err == nil && l.coverage.None {
		l.extent, err = r.reader.Extent(r.Context())
	}
	return all, err
}
