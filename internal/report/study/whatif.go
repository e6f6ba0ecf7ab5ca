package study

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"
	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// trialContext is what a what-if needs, apart from the change and the routes.
type trialContext struct {
	data     audit.Data
	sessions *sessions
	disputed *disputes
}

func (r *Reader) trialContext(ctx context.Context, w Window) (*trialContext, error) {
	c := new(trialContext)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		c.data, err = r.dataAt(w.To)
		c.data.Graph = c.data.Graph.Corrected(r.corrections)
		return err
	})
	group.Go(func() (err error) { c.sessions, err = r.sessions(ctx, w); return err })
	group.Go(func() (err error) { c.disputed, err = r.allDisputes(ctx, w); return err })
	return c, group.Wait()
}

func (c *trialContext) setting() whatif.Setting { return c.data.Setting(c.sessions.config) }

func (c *trialContext) incidentOf(o whatif.Outcome, prefix netip.Prefix, hops []rib.ASN) string {
	in := c.disputed.incidentOf(prefix, o.Origin, hops, c.data.Graph)
	if in == nil || o.WrongOrigin && onlyOfPath(in) {
		return ""
	}
	return in.ID
}

// Proposal is a change to the RPKI that is not yet published. It is [report.Proposal].
type Proposal struct {
	Name  string
	Whole bool
	Apply func(published rpki.Payloads) (after rpki.Payloads, warnings []string)
}

// Trial is the what-if of some proposals.
type Trial struct {
	Proposals []string `json:"proposals"`
	// Invalid counts the pairs of prefix and origin whose held routes would become invalid.
	// InIncidents is the part of them that is wholly in medium or high incidents.
	Invalid     int `json:"invalid"`
	InIncidents int `json:"invalid_in_incidents"`
	// Changed says whether the proposals differ from what is published.
	Changed bool `json:"changes_rpki"`
	// Narrowed says that the filter leaves some routes out. Elsewhere is for those what Invalid is for the rest.
	Narrowed  bool `json:"narrowed"`
	Elsewhere int  `json:"invalid_elsewhere"`
	whatif.Result
	Caveats audit.Caveats `json:"caveats"`
	// Warnings are about the proposals themselves.
	Warnings []string    `json:"warnings"`
	Data     DataSummary `json:"-"`
}

// Validate returns an error if there were no routes to try, since any change would then seem safe.
func (t *Trial) Validate() error {
	if t.Caveats.Has(audit.NoRoutes) {
		return errors.New("the data set has no routes for this time, so there is nothing to try the change on")
	}
	return nil
}

// WhatIf applies the proposals, in order, to the RPKI data at the end of the filter's window, and says what
// that does to the routes that overlap its prefixes.
//
// The filter's ASes narrow only an export, which has everyone's changes. Any other proposal is the user's own,
// and what it does to other networks is what they most need to know.
func (r *Reader) WhatIf(ctx context.Context, f Filter, proposals []Proposal) (*Trial, error) {
	var c *trialContext
	var sight *tableSight
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { c, err = r.trialContext(groupCtx, f.Window); return err })
	group.Go(func() (err error) { sight, err = r.tableSight(groupCtx, f.Window); return err })
	group.Go(r.loadDirectory)
	if err := group.Wait(); err != nil {
		return nil, err
	}
	t := &Trial{Proposals: []string{}, Warnings: []string{}, Data: summarise(c.data)}
	byAS := len(f.AS) > 0 && !slices.ContainsFunc(proposals, func(p Proposal) bool { return !p.Whole })
	t.Narrowed = byAS || len(f.Prefixes) > 0
	var signed bart.Lite // by the filter's ASes, before or after the change
	trial := whatif.NewTrial(c.data.RPKI, func(payloads rpki.Payloads) rpki.Payloads {
		addSigned(&signed, payloads, f.AS)
		for _, p := range proposals {
			var warnings []string
			payloads, warnings = p.Apply(payloads)
			t.Proposals, t.Warnings = append(t.Proposals, p.Name), append(t.Warnings, warnings...)
		}
		addSigned(&signed, payloads, f.AS)
		return payloads
	}, c.setting())
	concerns := func(netip.Prefix, []rib.ASN) bool { return true }
	if byAS {
		var err error
		concerns, err = r.concerning(ctx, f, &signed)
		if err != nil {
			return nil, err
		}
	}
	scope := routeScope{trial.Changes.Prefixes, slices.Concat(trial.Changes.Customers, trial.Changes.Origins)}
	tally, elsewhere := whatif.NewTally(trial, c.incidentOf), whatif.NewTally(trial, c.incidentOf)
	used := familiesOf(scope.prefixes)
	err := r.storedRoutes(ctx, f.Window, scope, c.sessions, func(route *whatif.Route) {
		if f.overlaps(route.Prefix) && concerns(route.Prefix, route.Path.ASNs) {
			tally.Add(route)
			used.add(route.Prefix)
		} else {
			elsewhere.Add(route)
		}
	})
	t.Result, t.Changed = tally.Result(), len(scope.prefixes)+len(scope.ases) > 0
	t.Uncovered = slices.DeleteFunc(t.Uncovered, func(p netip.Prefix) bool { return !f.overlaps(p) || byAS && !signed.OverlapsPrefix(p) })
	t.Invalid, t.InIncidents = tally.Invalidated()
	t.Elsewhere, _ = elsewhere.Invalidated()
	if t.Elsewhere > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("outside the chosen ASes or prefixes, the held routes to %s would become invalid", human.Count(t.Elsewhere, "prefix")))
	}
	t.Caveats = append(sight.caveats(used, c.data.RPKI), missingContext(c.data, &trial.Changes)...)
	return t, err
}

func addSigned(space *bart.Lite, payloads rpki.Payloads, ases []rib.ASN) {
	for i := range payloads.VRPs {
		if vrp := &payloads.VRPs[i]; slices.Contains(ases, vrp.AS) {
			space.Insert(vrp.Prefix)
		}
	}
}

// concerning adds to space what the filter's ASes originated. It returns a test of whether a
// route is within that space, or has one of them on its path.
func (r *Reader) concerning(ctx context.Context, f Filter, space *bart.Lite) (func(netip.Prefix, []rib.ASN) bool, error) {
	own, _, err := r.announcements(ctx, Window{To: f.To}, f.AS, []rib.ASN{})
	for _, a := range own {
		if a.Prefix.Bits() > 0 {
			space.Insert(a.Prefix)
		}
	}
	return func(p netip.Prefix, path []rib.ASN) bool {
		return space.LookupPrefix(p) || slices.ContainsFunc(path, func(as rib.ASN) bool { return slices.Contains(f.AS, as) })
	}, err
}

// missingContext names the context data that a change cannot be judged well without.
func missingContext(data audit.Data, changes *rpki.Changes) (caveats audit.Caveats) {
	if len(changes.Prefixes) > 0 && !data.RPKI.HasVRPs() {
		caveats = append(caveats, audit.Caveat{Code: audit.NoRPKI, Label: "No RPKI data",
			Text: "The data set has no ROAs, so the change is tried as if none were published. Name an export with --rpki."})
	}
	if len(changes.Customers) > 0 {
		caveats = append(caveats, withoutRelationships(data)...)
	}
	return caveats
}
