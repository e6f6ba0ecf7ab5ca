package study

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// ErrNoROAs says that there is nothing to audit.
var ErrNoROAs = errors.New("no ROAs to audit")

// ROAAudit is the audit of RFC 9319.
type ROAAudit struct {
	// HasDump is false if the window holds only updates, which leave out every
	// route that did not change.
	HasDump bool            `json:"has_table_dump"`
	Totals  audit.ROATotals `json:"totals"`
	// All yields the result for every payload.
	All iter.Seq[audit.ROA] `json:"-"`
	// ROAs are all results if the filter names ASes or prefixes. Otherwise they
	// are the loose and standby ones, and ByAS has the totals of each AS.
	ROAs []audit.ROA                  `json:"roas"`
	ByAS map[rib.ASN]*audit.ROATotals `json:"-"`
	// Unauthorised are the announcements that no ROA makes valid. It is filled
	// only for an audit of particular ASes.
	Unauthorised []audit.Unauthorised `json:"unauthorised"`
	// Plan is the advice, for an audit of particular ASes. Otherwise it is nil.
	Plan *audit.Plan `json:"-"`
	// Published is the RPKI data that was audited.
	Published *rpki.Snapshot `json:"-"`
	Caveats   audit.Caveats  `json:"caveats"`
}

// ROAs audits the payloads of the filter's ASes and prefixes against what was
// announced in its window. For an AS it also audits those of scrubbing
// providers within that AS's space.
func (r *Reader) ROAs(ctx context.Context, f Filter) (*ROAAudit, error) {
	seen, err := r.originated(ctx, f)
	if err != nil {
		return nil, err
	}
	if !seen.rpki.HasVRPs() {
		return nil, fmt.Errorf("%w: the data set %q was analysed without any; name an export with --rpki", ErrNoROAs, r.Dataset)
	}
	return r.auditROAs(ctx, f, seen)
}

func (r *Reader) auditROAs(ctx context.Context, f Filter, seen originated) (*ROAAudit, error) {
	a := &ROAAudit{Published: seen.rpki, HasDump: seen.sight.hasDump, ROAs: []audit.ROA{}, Unauthorised: []audit.Unauthorised{}}
	standby := scrubbersOf(&r.Detect.Watch).standby(seen)
	if len(f.AS)+len(f.Prefixes) == 0 {
		a.All = audit.ROAs(seen.rpki.VRPs(), seen.announcements, standby)
		a.Caveats = seen.sight.caveats(a.countByAS(), seen.rpki)
		return a, nil
	}
	chosen, ours := r.payloadsOf(f, seen)
	a.ROAs = slices.AppendSeq(a.ROAs, audit.ROAs(slices.Values(chosen), seen.announcements, standby))
	a.All, a.Unauthorised = slices.Values(a.ROAs), unauthorised(f, seen, ours)
	var used families
	for _, roa := range a.ROAs {
		a.Totals.Count(roa)
		used.add(roa.Prefix)
	}
	for _, u := range a.Unauthorised {
		used.add(u.Prefix)
	}
	a.Caveats = seen.sight.caveats(used, seen.rpki)
	if len(f.AS) == 0 {
		return a, nil
	}
	a.Caveats = append(a.Caveats, notSeen(f.AS, seen.announcements)...)
	a.Plan = audit.DraftPlan(seen.rpki, a.ROAs, a.Unauthorised, a.Caveats)
	return a, r.checkPlan(ctx, f.Window, a.Plan)
}

// countByAS fills in an audit of all payloads, and returns their families.
func (a *ROAAudit) countByAS() (used families) {
	a.ByAS = map[rib.ASN]*audit.ROATotals{}
	for roa := range a.All {
		a.Totals.Count(roa)
		used.add(roa.Prefix)
		if roa.Status == audit.Loose || roa.Status == audit.Standby {
			a.ROAs = append(a.ROAs, roa)
		}
		totals := a.ByAS[roa.AS]
		if totals == nil {
			totals = new(audit.ROATotals)
			a.ByAS[roa.AS] = totals
		}
		totals.Count(roa)
	}
	return used
}

// payloadsOf returns the payloads that a filter selects, and a test of whether
// a prefix is within the space of its ASes.
func (r *Reader) payloadsOf(f Filter, seen originated) (vrps []rpki.VRP, ours func(netip.Prefix) bool) {
	var standby []rpki.VRP
	var space []netip.Prefix
	isStandby := scrubbersOf(&r.Detect.Watch).standby(seen)
	for vrp := range seen.rpki.VRPs() {
		switch {
		case !f.overlaps(vrp.Prefix):
		case len(f.AS) == 0:
			vrps = append(vrps, vrp)
		case slices.Contains(f.AS, vrp.AS):
			vrps = append(vrps, vrp)
			space = append(space, vrp.Prefix)
		case isStandby(vrp):
			standby = append(standby, vrp)
		}
	}
	for _, route := range seen.announcements {
		if slices.Contains(f.AS, route.Origin) {
			space = append(space, route.Prefix)
		}
	}
	ours = func(p netip.Prefix) bool {
		return slices.ContainsFunc(space, func(own netip.Prefix) bool { return audit.Covers(own, p) })
	}
	standby = slices.DeleteFunc(standby, func(v rpki.VRP) bool { return !ours(v.Prefix) })
	return append(vrps, standby...), ours
}

func unauthorised(f Filter, seen originated, ours func(netip.Prefix) bool) []audit.Unauthorised {
	list := []audit.Unauthorised{}
	for _, route := range seen.announcements {
		if len(f.AS) == 0 || !f.overlaps(route.Prefix) {
			continue
		}
		if !slices.Contains(f.AS, route.Origin) && !ours(route.Prefix) {
			continue // A scrubbing provider announces it for someone else.
		}
		if state, _ := verify.Origin(seen.rpki, route.Prefix, route.Origin); state != verify.Valid {
			list = append(list, audit.Unauthorised{Announcement: route, ROV: state})
		}
	}
	slices.SortFunc(list, func(x, y audit.Unauthorised) int { return audit.Compare(x.Announcement, y.Announcement) })
	return list
}
