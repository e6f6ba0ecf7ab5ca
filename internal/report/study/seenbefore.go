package study

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

// prefixesPerQuery keeps the parameters of a query within what ClickHouse accepts over HTTP.
const prefixesPerQuery = 1000

// earlierRoutes answers [detect.Background.SeenBefore] from the store. A query for each
// question would be slow, so it says no to what it has not read, until load is called.
type earlierRoutes struct {
	// read has the routes to a prefix through an AS, the earliest first.
	read   map[routesThrough][]firstSeen
	unread []routeQuestion
}

type routesThrough struct {
	prefix netip.Prefix
	as     rib.ASN
}

type routeQuestion struct {
	routesThrough
	hops   []rib.ASN
	atEnd  bool
	before time.Time
}

// firstSeen is when a source first had a path to a prefix.
type firstSeen struct {
	Prefix netip.Prefix
	Hops   []rib.ASN
	Source string
	First  time.Time
}

func (e *earlierRoutes) seenBefore(prefix netip.Prefix, hops []rib.ASN, atEnd bool, before time.Time) (source string) {
	if len(hops) == 0 {
		return ""
	}
	q := routeQuestion{routesThrough{prefix, hops[0]}, hops, atEnd, before}
	if _, read := e.read[q.routesThrough]; !read {
		q.hops = slices.Clone(hops)
		e.unread = append(e.unread, q)
	}
	return e.answer(q)
}

func (e *earlierRoutes) answer(q routeQuestion) (source string) {
	for _, route := range e.read[q.routesThrough] {
		for i := range route.Hops {
			rest := route.Hops[i:]
			if !q.atEnd {
				rest = rest[:min(len(rest), len(q.hops))]
			}
			if route.First.Before(q.before) && slices.Equal(rest, q.hops) {
				return route.Source
			}
		}
	}
	return ""
}

// load reads the routes that were asked for, up to the end of a window, and reports whether any answer has changed.
func (e *earlierRoutes) load(ctx context.Context, r *Reader, w Window) (changed bool, err error) {
	if e.read == nil {
		e.read = map[routesThrough][]firstSeen{}
	}
	for questions := range slices.Chunk(e.unread, prefixesPerQuery) {
		var prefixes []netip.Prefix
		var through []rib.ASN
		wanted := map[netip.Prefix][]rib.ASN{}
		for _, q := range questions {
			if _, read := e.read[q.routesThrough]; !read {
				e.read[q.routesThrough] = nil
				prefixes, through, wanted[q.prefix] = append(prefixes, q.prefix), append(through, q.as), append(wanted[q.prefix], q.as)
			}
		}
		routes, err := selectRows[firstSeen](ctx, r, "first_seen", w, store.Params{"prefixes": prefixes, "through": through})
		if err != nil {
			return false, err
		}
		for _, route := range routes {
			for _, as := range wanted[route.Prefix] {
				key := routesThrough{route.Prefix, as}
				if slices.Contains(route.Hops, as) {
					e.read[key] = append(e.read[key], route)
				}
			}
		}
	}
	changed = slices.ContainsFunc(e.unread, func(q routeQuestion) bool { return e.answer(q) != "" })
	e.unread = nil
	return changed, nil
}
