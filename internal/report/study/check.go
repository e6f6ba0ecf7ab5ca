package study

import (
	"context"
	"errors"
	"strings"

	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// Check validates a route against the data set's RPKI data and relationships for the route's time. A route that names
// its source is validated with the settings that the stored routes were. Without a prefix, only the path is validated,
// and without a path or a neighbour nothing is.
func (r *Reader) Check(ctx context.Context, route explain.Route, cfg verify.Config) (*explain.Explanation, error) {
	data, err := r.dataAt(route.Time)
	if err != nil {
		return nil, err
	}
	if route.Source != "" {
		s, err := r.sessions(ctx, Window{})
		if err != nil {
			return nil, err
		}
		if s.stored {
			cfg = s.config
		}
	}
	e := explain.Explain(route, explain.Data{Config: cfg, RPKI: data.RPKI, Graph: data.Graph})
	switch {
	case route.LacksPath():
		e.Fields = explain.Fields{Prefix: e.Prefix, ASPath: e.ASPath, ASSet: e.ASSet, Role: e.Role, Eligible: true, Snapshot: e.Snapshot}
		e.Title = "Give an AS path"
		for i := range e.Checks {
			e.Checks[i].State, e.Checks[i].Text = verify.Unchecked.String(), "give a path"
		}
	case !route.Prefix.IsValid():
		withoutOrigin(e)
		e.Title = "The path " + route.Attrs.Path.String()
	}
	return e, nil
}

func withoutOrigin(e *explain.Explanation) {
	e.ROV, e.ROVReason = verify.Unchecked, verify.NoReason
	e.SPL, e.SPLReason = verify.Unchecked, verify.NoReason
	e.Eligible = verify.Verdict{ASPA: e.ASPA}.Eligible()
	for i, check := range e.Checks {
		if check.Name == "ROV" || check.Name == "SPL" {
			e.Checks[i].State, e.Checks[i].Text = verify.Unchecked.String(), "give a prefix to check the origin"
		}
	}
}

// received returns a held route as it was validated, with all that its verdict rests on.
func (s *sessions) received(route explain.Route, held *HeldRoute, judge *verify.Judge) (explain.Route, error) {
	table := s.table(sessionKey{held.Source, held.PeerIP, held.PeerAS, held.Distinguisher}, held.View)
	route.Source, route.View, route.Time = held.Source, held.View, held.Received
	route.NeighborAddr, route.NeighborAS, route.NeighborGiven = held.PeerIP, held.PeerAS, true
	route.LocalAS, route.Collector = table.Session.LocalAS, !table.Session.Router
	if held.OTCAS != nil {
		route.Attrs.OTC, route.Attrs.Present = *held.OTCAS, route.Attrs.Present|rib.HasOTC
	}
	if held.AggregatorAS != nil && s.config.ROVOrigin == verify.FromAggregator {
		route.Attrs.AggregatorAS, route.Attrs.Present = *held.AggregatorAS, route.Attrs.Present|rib.HasAggregator
	}
	var err error
	route.Distinguisher, err = ParseDistinguisher(held.Distinguisher)
	table.Peer.Distinguisher = route.Distinguisher
	err = errors.Join(err, route.Attrs.Path.Parse(held.Path))
	// A role from AS relationships does not hold for a member of a confederation, as one that is given would.
	n := judge.Neighbor(table.Source, table.Peer, table.Session)
	if n.RoleSource > verify.Inferred || n.RoleSource == verify.Inferred && !strings.ContainsAny(held.Path, "([") {
		route.Role = n.Role
	}
	return route, err
}
