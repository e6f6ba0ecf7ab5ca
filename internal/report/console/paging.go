package console

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

const (
	defaultLimit = 50
	maxLimit     = 1000
	maxOffset    = 1 << 30
	// offsetSuffix ends the name of the parameter that pages one of several lists, as in roas_offset.
	offsetSuffix = "_offset"
)

// paging says which part of a list an answer holds.
type paging struct {
	Total  int `json:"total"`
	Offset int `json:"offset"`
	Limit  int `json:"limit"`
	// Next is the address of the following page, if there is one.
	Next string `json:"next,omitempty"`

	request *params
}

// paged is one page of a list.
type paged[T any] struct {
	Items []T `json:"items"`
	paging
}

func (p *params) paging() paging {
	return paging{Offset: p.number("offset", 0, 0, maxOffset), Limit: p.number("limit", defaultLimit, 1, maxLimit)}
}

// paginate returns the page of all that pg asks for.
func paginate[T any](p *params, pg paging, all []T) paged[T] {
	pg.Total, pg.request = len(all), p
	start, end := min(pg.Offset, len(all)), min(pg.Offset+pg.Limit, len(all))
	if end < len(all) {
		pg.Next = p.with("offset", strconv.Itoa(end))
	}
	return paged[T]{append([]T{}, all[start:end]...), pg}
}

// pager returns nothing for a list that fits on one page.
func (pg paging) pager() []doc.Block { return pg.pagerAt("") }

// pagerAt is the pager of a list that stands at an anchor.
func (pg paging) pagerAt(anchor string) []doc.Block {
	return pg.request.place("offset", pg.Offset, anchor).Pager(pg.Limit, pg.Total)
}

func (p *params) place(name string, offset int, anchor string) page.Paging {
	return page.Paging{Offset: offset, Anchor: anchor, Link: func(offset int) string {
		return strings.TrimSuffix(p.with("offset", p.Get("offset"), name, strconv.Itoa(offset))+"#"+anchor, "#")
	}}
}

// lists returns what gives each list of a builder its own pages.
func (p *params) lists() func(page.Builder) page.Builder {
	offsets := map[string]int{}
	for _, name := range slices.Sorted(maps.Keys(p.Values)) {
		if strings.HasSuffix(name, offsetSuffix) {
			offsets[name] = p.number(name, 0, 0, maxOffset)
		}
	}
	return func(b page.Builder) page.Builder {
		b.Rows = p.number("limit", b.Rows, 1, maxLimit)
		b.Pages = func(list string) page.Paging {
			return p.place(list+offsetSuffix, offsets[list+offsetSuffix], "list-"+list)
		}
		return b
	}
}
