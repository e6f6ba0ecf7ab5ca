package study

import (
	"context"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// disputes are the medium and high incidents of a window. No advice may rest on
// their routes: it would authorise the hijack or the leak.
type disputes struct {
	byRoute map[suspectPrefix][]*detect.Incident
	// suspects is sorted.
	suspects []rib.ASN
}

type suspectPrefix struct {
	suspect rib.ASN
	prefix  netip.Prefix
}

// allDisputes returns those of a window.
func (r *Reader) allDisputes(ctx context.Context, w Window) (*disputes, error) {
	return r.lastDisputes.get(ctx, w, "", func() (*disputes, error) { return r.disputes(ctx, w, nil) })
}

// disputes returns those of a window, and given any ASes, those that may involve one.
func (r *Reader) disputes(ctx context.Context, w Window, ases []rib.ASN) (*disputes, error) {
	incidents, err := r.Incidents(ctx, Filter{Window: w, MinSeverity: detect.Medium})
	d := &disputes{byRoute: map[suspectPrefix][]*detect.Incident{}, suspects: []rib.ASN{}}
	for i := range incidents {
		in := &incidents[i]
		if len(ases) > 0 && !in.ListsPartial && !slices.ContainsFunc(ases, in.Involves) {
			continue
		}
		d.suspects = append(d.suspects, in.SuspectAS)
		for p := range in.AllPrefixes() {
			key := suspectPrefix{in.SuspectAS, p}
			d.byRoute[key] = append(d.byRoute[key], in)
		}
	}
	slices.Sort(d.suspects)
	d.suspects = slices.Compact(d.suspects)
	return d, err
}

// incidentOf returns the incident that a route is part of, or nil. Of the route's
// hops it needs only each suspect and the AS after it.
func (d *disputes) incidentOf(prefix netip.Prefix, origin rib.ASN, hops []rib.ASN, graph *asrel.Graph) *detect.Incident {
	for _, in := range d.byRoute[suspectPrefix{origin, prefix}] {
		if in.Kind == detect.Hijack || in.Class == detect.MoreSpecifics {
			return in
		}
	}
	for i := range len(hops) - 1 {
		for _, in := range d.byRoute[suspectPrefix{hops[i], prefix}] {
			if passedOnIn(in, origin, hops[i+1], graph.Rel(hops[i], hops[i+1])) {
				return in
			}
		}
	}
	return nil
}

// passedOnIn reports whether a route to one of an incident's prefixes is part of it, given its origin,
// the AS that the suspect had it from, and what that is to the suspect.
func passedOnIn(in *detect.Incident, origin, from rib.ASN, role rib.Role) bool {
	switch {
	case in.Class == detect.ForgedOrigin, in.Class == detect.ForgedOriginSubprefix, in.Class == detect.MoreSpecifics:
		return true
	case in.Kind == detect.Hijack:
		return !in.HasVictim(origin) // The suspect may also carry the victim's own route.
	case role == rib.UnknownRole:
		return in.FromAS != nil && *in.FromAS == from // Any other link that is not known may be to a customer.
	}
	return role != rib.Customer // A leaker may also have the prefix from its customer, and pass that on by right.
}

// onlyOfPath reports whether an incident finds no fault with the origin of its routes, as in leaks of types 1 to 4.
// Another's ROA that makes such a route invalid does the same to all the victim's good routes to the prefix.
func onlyOfPath(in *detect.Incident) bool {
	return in.Kind == detect.Leak && in.Class != detect.MoreSpecifics
}

// incidentOfAll returns the incident of one of the items, or nil unless each is part of some incident.
func incidentOfAll[T any](items []T, incidentOf func(T) *detect.Incident) (in *detect.Incident) {
	for _, item := range items {
		in = incidentOf(item)
		if in == nil {
			break
		}
	}
	return in
}
