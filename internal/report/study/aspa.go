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
	"github.com/leakscope/leakscope/internal/report/whatif"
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
		disputed, err := r.allDisputes(groupCtx, f.Window)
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
	a.ASPA = audit.Providers(c.data, as, seen, proposed)
	if proposed == nil && a.Published == nil && (!f.From.IsZero() || len(seen.Tables) > 0) {
		return a, r.confirm(ctx, f.Window, a, c.data, seen)
	}
	return a, nil
}

// confirm tries a first ASPA on the stored routes, for what the paths of a window do not show: the
// routes that are still held from before it, and to whom a router sent a route. The audit is made
// again with each path that is harmed, until it has a safe ASPA or none.
func (r *Reader) confirm(ctx context.Context, w Window, a *ASPAAudit, data audit.Data, seen audit.PathsSeen) error {
	index := map[string]int{}
	for i, p := range seen.Paths {
		index[fmt.Sprint(p.Hops)] = i
	}
	for a.Advised() {
		change, _ := ASPAChange(a)
		t, err := r.WhatIf(ctx, Filter{Window: w}, []Proposal{{Apply: change.Proposal("the suggestion").Apply}})
		if err != nil {
			return err
		}
		harms := slices.DeleteFunc(t.Changes, func(c whatif.Change) bool { return !c.Invalidates() || c.Incident != "" })
		if len(harms) == 0 {
			break
		}
		tried := len(seen.Paths)
		for _, c := range harms {
			if !slices.Contains(c.Path, a.AS) {
				c.Path = slices.Concat([]rib.ASN{a.AS}, c.Path) // A router may leave its own AS out.
			}
			key := fmt.Sprint(c.Path)
			i, known := index[key]
			switch {
			case !known:
				index[key], a.Paths = len(seen.Paths), a.Paths+1
				seen.Paths = append(seen.Paths, audit.Path{Hops: c.Path, Prefix: c.Prefix, Prefixes: 1, Peers: 1})
			case i < tried:
				seen.Paths[i].Incident, seen.Paths[i].Harmed = "", true
			}
		}
		a.ASPA = audit.Providers(data, a.AS, seen, nil)
	}
	return nil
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
