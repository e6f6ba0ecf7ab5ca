package study

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
)

// checkedPlan is what [audit.Plan.Check] makes of a draft. A cache of whole plans would keep old RPKI data in memory.
type checkedPlan struct {
	steps  []audit.Step
	change proposal.Change
	whatIf whatif.Result
}

// checkPlan tries a plan on every stored route in its space, whoever originates it. The outcome
// is cached for the following pages and the downloads of the same plan.
func (r *Reader) checkPlan(ctx context.Context, w Window, plan *audit.Plan) error {
	c, err := r.trialContext(ctx, w)
	if err != nil {
		return err
	}
	key, err := r.planKey(w, plan, c)
	if err != nil {
		return err
	}
	checked, err := r.planCache.get(ctx, w, key, func() (checkedPlan, error) {
		var routes []whatif.Route
		err := r.storedRoutes(ctx, w, routeScope{prefixes: plan.Space()}, c.sessions, func(route *whatif.Route) { routes = append(routes, *route) })
		if err != nil {
			return checkedPlan{}, err
		}
		plan.Check(routes, c.setting(), c.incidentOf)
		checked := checkedPlan{change: plan.Change, whatIf: plan.WhatIf}
		for _, step := range plan.Steps {
			checked.steps = append(checked.steps, *step)
		}
		return checked, nil
	})
	for i, step := range checked.steps {
		*plan.Steps[i] = step // The audit's rows point to these.
	}
	plan.Change, plan.WhatIf = checked.change, checked.whatIf
	return err
}

// planKey changes with anything that the check of a draft depends on.
func (r *Reader) planKey(w Window, draft *audit.Plan, c *trialContext) (string, error) {
	v, err := r.versions()
	if err != nil {
		return "", err
	}
	relationships, err := r.catalogue.ID(orEndOfTime(w.To), contextdata.Relationships.Kind)
	if err != nil {
		return "", err
	}
	incidents := map[string]bool{}
	for _, list := range c.disputed.byRoute {
		for _, in := range list {
			incidents[in.ID] = true
		}
	}
	hash := sha256.New()
	fmt.Fprintln(hash, v, c.data.RPKI.ID(), relationships, slices.Sorted(maps.Keys(incidents)))
	err = json.NewEncoder(hash).Encode(draft.Steps)
	return string(hash.Sum(nil)), err
}
