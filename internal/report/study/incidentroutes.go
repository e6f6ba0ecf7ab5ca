package study

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/queries"
)

// Routes is a statement for the rows of verdicts that belong to an incident, with all of that view's columns.
type Routes struct {
	SQL    string
	Params store.Params

	incident *detect.Incident
}

// RoutesOf returns the statement for an incident's routes, however many prefixes it has.
func (r *Reader) RoutesOf(in *detect.Incident) Routes {
	_, window := rowsOf(in)
	return Routes{
		SQL:      withPrefixes("reports/incident_routes", slices.Collect(in.AllPrefixes())),
		Params:   r.within(window, rowParams(in)),
		incident: in,
	}
}

// rowParams returns the parameters of queries/reports/incident_rows.sql, but for the prefixes and the window.
func rowParams(in *detect.Incident) store.Params {
	kind, _ := rowsOf(in)
	peers := []string{}
	if len(in.Witnesses) == in.Peers { // Else the list is cut, and rules out no peer.
		for _, w := range in.Witnesses {
			peers = append(peers, w.PeerIP.String())
		}
	}
	return store.Params{"kind": kind, "suspect": in.SuspectAS, "sources": in.Sources, "peers": peers}
}

// withPrefixes writes prefixes into a statement, since a parameter must
// fit into a URL. The text of a prefix has nothing but hexadecimal digits and . : /
func withPrefixes(name string, prefixes []netip.Prefix) string {
	list := strings.Join(texts(prefixes), " ")
	return strings.Replace(queries.Get(name), "{prefixes:Array(String)}", "(SELECT arrayJoin(splitByChar(' ', '"+list+"')))", 1)
}

// countPrefixes returns how many distinct prefixes the routes have.
func (r *Reader) countPrefixes(ctx context.Context, routes Routes) (int, error) {
	sql := withPrefixes("reports/incident_prefixes", slices.Collect(routes.incident.AllPrefixes()))
	rows, err := store.Select[struct{ Prefixes int }](ctx, r.store, sql, routes.Params)
	if len(rows) == 0 {
		return 0, err
	}
	return rows[0].Prefixes, err
}

// MissingRoutes says in what way the routes are incomplete, or returns "".
func (r *Reader) MissingRoutes(ctx context.Context, routes Routes) (string, error) {
	in := routes.incident
	found, err := r.countPrefixes(ctx, routes)
	switch {
	case err != nil:
		return "", err
	case found < in.PrefixCount:
		return fmt.Sprintf("the store has routes for only %s of the %s of incident %s; the others are past their retention, lost, or not yet stored",
			human.Number(found), human.Count(in.PrefixCount, "prefix"), in.ID), nil
	case in.ListsPartial:
		return fmt.Sprintf("not all prefixes of incident %s are known, so routes may be missing", in.ID), nil
	}
	return "", nil
}
