package study

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// Prefix is what is known of a prefix up to a moment.
type Prefix struct {
	Prefix netip.Prefix `json:"prefix"`
	// At is the moment, or zero for the end of the data.
	At time.Time `json:"at,omitzero"`
	// Origins are those of the prefix, and Related those of the prefixes that
	// cover it or lie within it, the shortest first.
	Origins []Origin `json:"origins"`
	Related []Origin `json:"related"`
	// RelatedCount is exact, however many Related lists.
	RelatedCount int `json:"related_count"`
	// History has an entry for each change in the number of tables that hold a
	// route from an origin.
	History []OriginCount `json:"history"`
	// ROAs is nil if the data set has no ROAs for that time.
	ROAs   []ROA   `json:"roas"`
	Routes []Route `json:"routes"`
	// Held has the same routes in full.
	Held []HeldRoute `json:"-"`
	// Incidents are the highest scores among the IncidentCount that overlap the prefix and had begun
	// by the moment. LaterIncidents counts those that began after it.
	Incidents      []Entry `json:"incidents"`
	IncidentCount  int     `json:"incident_count"`
	LaterIncidents int     `json:"later_incidents"`
	// Folded has all IncidentCount, for people.
	Folded []Entry `json:"-"`
}

// ROA is a validated ROA payload.
type ROA struct {
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength uint8        `json:"max_length"`
	AS        rib.ASN      `json:"as"`
	TA        string       `json:"ta"`
}

// Prefix returns the origins, ROAs, routes and incidents of a prefix as they
// stood at a moment, or with the zero time at the end of the data.
func (r *Reader) Prefix(ctx context.Context, prefix netip.Prefix, at time.Time) (*Prefix, error) {
	p := &Prefix{Prefix: prefix, At: at, Origins: []Origin{}, Related: []Origin{}, Routes: []Route{}}
	var origins []Origin
	var periods []period
	var data audit.Data
	var tables *sessions
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { origins, p.RelatedCount, err = r.origins(ctx, prefix, at); return err })
	group.Go(func() (err error) { periods, err = r.periods(ctx, prefix, at); return err })
	group.Go(func() (err error) { data, err = r.dataAt(at); return err })
	group.Go(func() (err error) { tables, err = r.sessions(ctx, upTo(at)); return err })
	group.Go(func() error { return r.addIncidents(ctx, p) })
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
	p.RelatedCount -= len(p.Origins)
	p.History = originHistory(periods)
	p.ROAs = coveringROAs(data.RPKI, prefix)
	p.Held = heldRoutes(periods)
	judge := verify.NewJudge(tables.config, nil, data.Graph)
	for i := range p.Held {
		held := &p.Held[i]
		check, err := tables.received(explain.Route{Prefix: prefix}, held, judge)
		if err != nil {
			return nil, fmt.Errorf("the stored route to %s from %s: %w", prefix, held.PeerIP, err)
		}
		held.Check, p.Routes = check, append(p.Routes, held.Route)
	}
	return p, nil
}

func (r *Reader) addIncidents(ctx context.Context, p *Prefix) error {
	incidents, err := r.Incidents(ctx, Filter{Prefixes: []netip.Prefix{p.Prefix}})
	if err != nil {
		return err
	}
	byThen := Filter{Window: upTo(p.At)}
	begun := slices.DeleteFunc(incidents, func(in detect.Incident) bool { return !byThen.Matches(&in) })
	p.IncidentCount, p.LaterIncidents = len(begun), len(incidents)-len(begun)
	p.Incidents, p.Folded, err = r.related(begun)
	return err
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
