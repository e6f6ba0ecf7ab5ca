package study

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

const maxOrigins = 1000

// Prefix is what is known of a prefix up to a moment.
type Prefix struct {
	Prefix netip.Prefix `json:"prefix"`
	// At is the moment, or zero for the end of the data.
	At time.Time `json:"at,omitzero"`
	// Origins are those of the prefix, and Related those of the prefixes that
	// cover it or lie within it, the shortest first.
	Origins []Origin `json:"origins"`
	Related []Origin `json:"related"`
	// History has an entry for each change in the number of tables that hold a
	// route from an origin.
	History []OriginCount `json:"history"`
	// ROAs is nil if the data set has no ROAs for that time.
	ROAs   []ROA   `json:"roas"`
	Routes []Route `json:"routes"`
	// Incidents are the highest scores among the IncidentCount that overlap the prefix.
	Incidents     []Entry `json:"incidents"`
	IncidentCount int     `json:"incident_count"`
	// Folded is that list for people.
	Folded []Entry `json:"-"`
}

// Origin is an AS that originated a prefix.
type Origin struct {
	Prefix netip.Prefix `json:"prefix"`
	AS     rib.ASN      `json:"origin_as"`
	// First and Last are the times of announcements.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	Peers int       `json:"peers"`
	// ROV is the latest verdict.
	ROV string `json:"rov"`
}

// ROA is a validated ROA payload.
type ROA struct {
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength uint8        `json:"max_length"`
	AS        rib.ASN      `json:"as"`
	TA        string       `json:"ta"`
}

// Prefix returns the origins, ROAs, routes and incidents of a prefix. Routes and
// ROAs are those at a moment, or with the zero time at the end of the data.
func (r *Reader) Prefix(ctx context.Context, prefix netip.Prefix, at time.Time) (*Prefix, error) {
	p := &Prefix{Prefix: prefix, At: at, Origins: []Origin{}, Related: []Origin{}}
	var origins []Origin
	var periods []period
	var data audit.Data
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { origins, err = r.origins(ctx, prefix); return err })
	group.Go(func() (err error) { periods, err = r.periods(ctx, prefix, at); return err })
	group.Go(func() (err error) { data, err = r.dataAt(at); return err })
	group.Go(func() error {
		incidents, err := r.Incidents(ctx, Filter{Prefixes: []netip.Prefix{prefix}})
		if err != nil {
			return err
		}
		p.IncidentCount = len(incidents)
		p.Incidents, p.Folded, err = r.related(incidents)
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for _, o := range origins {
		if o.Prefix == prefix {
			p.Origins = append(p.Origins, o)
		} else {
			p.Related = append(p.Related, o)
		}
	}
	p.History = originHistory(periods)
	p.Routes = heldRoutes(periods)
	p.ROAs = coveringROAs(data.RPKI, prefix)
	return p, nil
}

func coveringROAs(snapshot *rpki.Snapshot, prefix netip.Prefix) []ROA {
	if !snapshot.HasVRPs() {
		return nil
	}
	roas := []ROA{}
	for vrp := range snapshot.Covering(prefix) {
		roas = append(roas, ROA{vrp.Prefix, vrp.MaxLength, vrp.AS, vrp.TA})
	}
	return roas
}

// LongestMatch returns the most specific prefix ever seen that holds an
// address, or the host route if there is none. A default route does not count.
func (r *Reader) LongestMatch(ctx context.Context, addr netip.Addr) (netip.Prefix, error) {
	host := netip.PrefixFrom(addr, addr.BitLen())
	origins, err := r.origins(ctx, host)
	if len(origins) == 0 {
		return host, err
	}
	return origins[len(origins)-1].Prefix, nil
}

// origins returns the origins of every prefix that overlaps p.
func (r *Reader) origins(ctx context.Context, p netip.Prefix) ([]Origin, error) {
	covering := []netip.Prefix{p}
	for bits := 1; bits < p.Bits(); bits++ {
		covering = append(covering, netip.PrefixFrom(p.Addr(), bits).Masked())
	}
	origins, err := selectRows[Origin](ctx, r, "prefix_origins", Window{}, store.Params{
		"prefixes": texts(covering), "stem": timetravel.CommonText(p), "within": p.String(), "limit": maxOrigins,
	})
	return slices.DeleteFunc(origins, func(o Origin) bool { return o.Prefix.Bits() == 0 && o.Prefix != p }), err
}
