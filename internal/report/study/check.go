package study

import (
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/verify"
)

// Check validates a route against the data set's RPKI data and relationships for the
// route's time. Without a prefix, only the path is validated.
func (r *Reader) Check(route explain.Route, cfg verify.Config) (*explain.Explanation, error) {
	data, err := r.dataAt(route.Time)
	if err != nil {
		return nil, err
	}
	e := explain.Explain(route, explain.Data{Config: cfg, RPKI: data.RPKI, Graph: data.Graph})
	if route.Prefix.IsValid() {
		return e, nil
	}
	e.ROV, e.ROVReason = verify.Unchecked, verify.NoReason
	e.SPL, e.SPLReason = verify.Unchecked, verify.NoReason
	e.Eligible = verify.Verdict{ASPA: e.ASPA}.Eligible()
	e.Title = "The path " + route.Attrs.Path.String()
	for i, check := range e.Checks {
		if check.Name == "ROV" || check.Name == "SPL" {
			e.Checks[i].State, e.Checks[i].Text = verify.Unchecked.String(), "give a prefix to check the origin"
		}
	}
	return e, nil
}
