package study

import (
	"context"

	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/verify"
)

// Check judges a route by the data set's RPKI data and relationships for the
// route's time. Without a prefix, only the path is judged.
func (s *Study) Check(ctx context.Context, route explain.Route, cfg verify.Config) (*explain.Explanation, error) {
	world, err := s.World(ctx, route.Time)
	if err != nil {
		return nil, err
	}
	e := explain.Explain(route, explain.Data{Config: cfg, RPKI: world.RPKI, Graph: world.Graph})
	if route.Prefix.IsValid() {
		return e, nil
	}
	e.ROV, e.ROVReason, e.SPL, e.SPLReason = verify.Unchecked, verify.NoReason, verify.Unchecked, verify.NoReason
	e.Eligible = verify.Verdict{ASPA: e.ASPA}.Eligible()
	e.Title = "The path " + route.Attrs.Path.String()
	for i, check := range e.Checks {
		if check.Name == "ROV" || check.Name == "SPL" {
			e.Checks[i].State, e.Checks[i].Text = verify.Unchecked.String(), "give a prefix to check the origin"
		}
	}
	return e, nil
}
