package study

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ClickHouse/ch-go/proto"
	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// maxAuditedPaths is more than the largest transit network has in a collector's table.
const maxAuditedPaths = 3_000_000

// ASPAAudit is the audit of one AS's providers.
type ASPAAudit struct {
	AS rib.ASN `json:"as"`
	audit.ASPA
	// Paths counts the distinct paths on which another network took routes from the AS.
	// Sampled says that there are more; those with most prefixes were taken.
	Paths   int           `json:"paths"`
	Sampled bool          `json:"sampled"`
	Caveats audit.Caveats `json:"caveats"`
	Data    DataSummary   `json:"-"`
}

// ASPA audits the providers of an AS by the routes of the filter's window. A nil proposal asks for a
// suggestion. The filter's prefixes narrow only the trial of a proposal, since an ASPA holds for all routes.
func (r *Reader) ASPA(ctx context.Context, as rib.ASN, f Filter, proposed []rib.ASN) (*ASPAAudit, error) {
	if proposed == nil {
		f.Prefixes = nil
	}
	var (
		c     *trialContext
		sight *tableSight
		paths []audit.Path
	)
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() error {
		disputed, err := r.disputes(groupCtx, f.Window, nil)
		if err == nil {
			paths, err = r.pathsThrough(groupCtx, as, f, disputed.suspects)
		}
		return err
	})
	group.Go(func() (err error) { c, err = r.trialContext(groupCtx, f.Window); return err })
	group.Go(func() (err error) { sight, err = r.tableSight(groupCtx, f.Window); return err })
	group.Go(r.loadDirectory)
	if err := group.Wait(); err != nil {
		return nil, err
	}
	a := &ASPAAudit{AS: as, Sampled: len(paths) == maxAuditedPaths, Data: summarise(c.data)}
	var used families
	paths = slices.Clone(paths)
	for i, path := range paths {
		paths[i].SuspectPrefixes = nil
		in := incidentOfAll(path.SuspectPrefixes, func(p netip.Prefix) *detect.Incident {
			return c.disputed.incidentOf(p, path.Hops[len(path.Hops)-1], path.Hops, c.data.Graph)
		})
		if in != nil {
			paths[i].Incident = in.ID
		}
		if path.LeftBy(as) {
			a.Paths++
		}
		used.add(path.Prefix)
	}
	a.Caveats = append(sight.caveats(used, nil), withoutRelationships(c.data)...)
	seen := audit.PathsSeen{Paths: paths, Sampled: a.Sampled, Tables: c.sessions.withRoles(), Verify: c.sessions.config, Caveats: a.Caveats}
	for {
		a.ASPA = audit.Providers(c.data, as, seen, proposed)
		if proposed != nil || f.From.IsZero() || a.Published != nil || !a.Advised() {
			return a, nil
		}
		older, err := r.olderPathsStopped(ctx, f.Window, a, seen.Paths)
		if err != nil || len(older) == 0 {
			return a, err
		}
		seen.Paths, a.Paths = append(seen.Paths, older...), a.Paths+len(older)
	}
}

// olderPathsStopped tries a suggested ASPA on the routes that are still held from before a window. It
// returns a path for each prefix that would become invalid, but none of those that the audit knows.
func (r *Reader) olderPathsStopped(ctx context.Context, w Window, a *ASPAAudit, known []audit.Path) (older []audit.Path, err error) {
	change, _ := ASPAChange(a)
	t, err := r.WhatIf(ctx, Filter{Window: w}, []Proposal{{Apply: change.Proposal("the suggestion").Apply}})
	if err != nil || t.Invalid == t.InIncidents {
		return nil, err
	}
	listed := map[string]bool{}
	for _, p := range known {
		listed[fmt.Sprint(p.Hops)] = true
	}
	for _, c := range t.Changes {
		if key := fmt.Sprint(c.Path); c.Invalidates() && c.Held() && c.Incident == "" && !listed[key] {
			older, listed[key] = append(older, audit.Path{Hops: c.Path, Prefix: c.Prefix, Prefixes: 1, Peers: 1}), true
		}
	}
	return older, nil
}

// pathsThrough reads every path of the window, so its answer is cached for the
// following pages of the same audit.
func (r *Reader) pathsThrough(ctx context.Context, as rib.ASN, f Filter, suspects []rib.ASN) ([]audit.Path, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	return r.pathCache.get(ctx, f.Window, fmt.Sprintln(v.Routes, as, f.Prefixes, suspects), func() (paths []audit.Path, err error) {
		var (
			hops            native.Lists
			prefix          proto.ColStr
			prefixes, peers proto.ColUInt64
			suspected       = new(proto.ColStr).Array()
		)
		params := store.Params{"as": as, "prefixes": texts(f.Prefixes), "suspects": suspects, "limit": maxAuditedPaths}
		err = r.selectBlocks(ctx, "paths_through", f.Window, params, native.Columns{&hops, &prefix, &prefixes, &peers, suspected}, func(rows int) error {
			for i := range rows {
				path := audit.Path{Hops: hops.Row(i), Prefixes: int(prefixes[i]), Peers: int(peers[i])}
				if err := path.Prefix.UnmarshalText(prefix.RowBytes(i)); err != nil {
					return err
				}
				for _, text := range suspected.Row(i) {
					p, err := netip.ParsePrefix(text)
					if err != nil {
						return err
					}
					path.SuspectPrefixes = append(path.SuspectPrefixes, p)
				}
				paths = append(paths, path)
			}
			return nil
		})
		return paths, err
	})
}
