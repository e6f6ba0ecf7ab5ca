package study

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// ErrNoROAs says that there is nothing to audit.
var ErrNoROAs = errors.New("no ROAs to audit")

// ROAAudit is the audit of RFC 9319.
type ROAAudit struct {
	SnapshotTime time.Time `json:"-"`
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
	Unauthorised []Unauthorised `json:"unauthorised"`
}

// Unauthorised is an announcement that is invalid or not found.
type Unauthorised struct {
	audit.Announcement
	ROV verify.OriginState `json:"rov"`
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
	return r.auditROAs(f, seen), nil
}

func (r *Reader) auditROAs(f Filter, seen originated) *ROAAudit {
	a := &ROAAudit{SnapshotTime: seen.rpki.Time(), HasDump: seen.hasDump, ROAs: []audit.ROA{}, Unauthorised: []Unauthorised{}}
	vrps := seen.rpki.VRPs()
	if len(f.AS)+len(f.Prefixes) == 0 {
		a.ByAS = map[rib.ASN]*audit.ROATotals{}
	} else {
		chosen, ours := r.payloadsOf(f, seen)
		vrps = slices.Values(chosen)
		a.Unauthorised = unauthorised(f, seen, ours)
	}
	a.All = audit.ROAs(vrps, seen.announcements, scrubbersOf(&r.Detect.Watch).standby(seen))
	for roa := range a.All {
		a.Totals.Count(roa)
		if a.ByAS == nil || roa.Status == audit.Loose || roa.Status == audit.Standby {
			a.ROAs = append(a.ROAs, roa)
		}
		if a.ByAS != nil {
			totals := a.ByAS[roa.AS]
			if totals == nil {
				totals = new(audit.ROATotals)
				a.ByAS[roa.AS] = totals
			}
			totals.Count(roa)
		}
	}
	return a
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

func unauthorised(f Filter, seen originated, ours func(netip.Prefix) bool) []Unauthorised {
	list := []Unauthorised{}
	for _, route := range seen.announcements {
		if len(f.AS) == 0 || !f.overlaps(route.Prefix) {
			continue
		}
		if !slices.Contains(f.AS, route.Origin) && !ours(route.Prefix) {
			continue // A scrubbing provider announces it for someone else.
		}
		if state, _ := verify.Origin(seen.rpki, route.Prefix, route.Origin); state != verify.Valid {
			list = append(list, Unauthorised{route, state})
		}
	}
	slices.SortFunc(list, func(x, y Unauthorised) int { return audit.Compare(x.Announcement, y.Announcement) })
	return list
}
