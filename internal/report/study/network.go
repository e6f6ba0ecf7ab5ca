package study

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// maxAuditedPaths is reached only by the largest transit networks.
const maxAuditedPaths = 20_000

// ASPAAudit is the audit of one AS's providers.
type ASPAAudit struct {
	AS rib.ASN `json:"as"`
	audit.ASPA
	// Paths is how many distinct paths were tried. Sampled says that there are
	// more; each neighbour's paths with most prefixes were taken.
	Paths   int         `json:"paths"`
	Sampled bool        `json:"sampled"`
	Data    DataSummary `json:"-"`
}

// ASPA audits the providers of an AS by the routes of the filter's window and
// prefixes. A nil proposal asks for a suggestion.
func (r *Reader) ASPA(ctx context.Context, as rib.ASN, f Filter, proposed []rib.ASN) (*ASPAAudit, error) {
	var disputed *disputes
	var rows []audit.Path
	var data audit.Data
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		disputed, err = r.disputes(ctx, f.Window, nil)
		if err == nil {
			rows, err = r.pathsThrough(ctx, as, f, disputed.suspects)
		}
		return err
	})
	group.Go(func() (err error) { data, err = r.dataAt(f.To); return err })
	group.Go(r.loadDirectory)
	if err := group.Wait(); err != nil {
		return nil, err
	}
	paths := slices.SortedFunc(slices.Values(rows), func(a, b audit.Path) int {
		return cmp.Or(cmp.Compare(b.Prefixes, a.Prefixes), slices.Compare(a.Hops, b.Hops))
	})
	for i, row := range paths {
		paths[i].SuspectPrefixes = nil
		in := incidentOfAll(row.SuspectPrefixes, func(p netip.Prefix) *detect.Incident {
			return disputed.incidentOf(p, row.Hops[len(row.Hops)-1], row.Hops, data.Graph)
		})
		if in != nil {
			paths[i].Incident = in.ID
		}
	}
	return &ASPAAudit{
		AS: as, ASPA: audit.Providers(data, as, paths, proposed),
		Paths: len(paths), Sampled: len(paths) == maxAuditedPaths, Data: summarise(data),
	}, nil
}

// pathsThrough reads every path of the window, so its answer is cached for the
// following pages of the same audit.
func (r *Reader) pathsThrough(ctx context.Context, as rib.ASN, f Filter, suspects []rib.ASN) ([]audit.Path, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	return r.pathCache.get(ctx, f.Window, fmt.Sprintln(v.Routes, as, f.Prefixes, suspects), func() ([]audit.Path, error) {
		return selectRows[audit.Path](ctx, r, "paths_through", f.Window, store.Params{
			"as": as, "prefixes": texts(f.Prefixes), "suspects": suspects, "limit": maxAuditedPaths,
		})
	})
}

// SPLAudit is the audit of one AS's Signed Prefix List.
type SPLAudit struct {
	AS rib.ASN `json:"as"`
	audit.PrefixList
	// HasDump is as in [ROAAudit].
	HasDump bool `json:"has_table_dump"`
}

// SPL audits the prefix list of an AS, and keeps the results for the filter's
// prefixes. A nil proposal asks for a suggestion.
func (r *Reader) SPL(ctx context.Context, as rib.ASN, f Filter, proposed []netip.Prefix) (*SPLAudit, error) {
	seen, err := r.originated(ctx, Filter{Window: f.Window, AS: []rib.ASN{as}})
	if err != nil {
		return nil, err
	}
	a := auditSPL(as, seen, proposed)
	a.Prefixes = slices.DeleteFunc(a.Prefixes, func(p audit.ListedPrefix) bool { return !f.overlaps(p.Prefix) })
	return a, nil
}

func auditSPL(as rib.ASN, seen originated, proposed []netip.Prefix) *SPLAudit {
	var published []netip.Prefix
	if prefixes, ok := seen.rpki.Prefixes(as); ok {
		published = append([]netip.Prefix{}, prefixes...)
	}
	own := slices.DeleteFunc(slices.Clone(seen.announcements), func(a audit.Announcement) bool { return a.Origin != as })
	return &SPLAudit{as, audit.SPL(own, published, proposed), seen.hasDump}
}

// Network is the incidents and audits of one AS.
type Network struct {
	AS rib.ASN `json:"as"`
	// Providers, Peers and Customers count its neighbours in the relationship data.
	Providers int `json:"providers"`
	Peers     int `json:"peers"`
	Customers int `json:"customers"`
	// SuspectCount and VictimCount count its incidents, and AsSuspect and AsVictim
	// list those with the highest scores.
	SuspectCount int     `json:"suspected"`
	VictimCount  int     `json:"harmed"`
	AsSuspect    []Entry `json:"as_suspect"`
	AsVictim     []Entry `json:"as_victim"`
	// FoldedAsSuspect and FoldedAsVictim are those lists for people.
	FoldedAsSuspect []Entry `json:"-"`
	FoldedAsVictim  []Entry `json:"-"`
	// ROAs is nil if the data set has none.
	ROAs *ROAAudit  `json:"roa_audit"`
	ASPA *ASPAAudit `json:"aspa_audit"`
	SPL  *SPLAudit  `json:"spl_audit"`
}

// Network returns the incidents and audits of an AS.
func (r *Reader) Network(ctx context.Context, as rib.ASN, w Window) (*Network, error) {
	n := &Network{AS: as}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { n.ASPA, err = r.ASPA(ctx, as, Filter{Window: w}, nil); return err })
	group.Go(func() error { return r.auditOrigins(ctx, n, w) })
	group.Go(func() error {
		incidents, err := r.Incidents(ctx, Filter{Window: w})
		if err != nil {
			return err
		}
		var suspected, harmed []detect.Incident
		for i := range incidents {
			in := &incidents[i]
			if in.SuspectAS == as || slices.Contains(in.OtherSuspects, as) {
				suspected = append(suspected, *in)
			}
			if in.ListsPartial || in.HasVictim(as) {
				harmed = append(harmed, *in)
			}
		}
		n.SuspectCount, n.VictimCount = len(suspected), len(harmed)
		n.AsSuspect, n.FoldedAsSuspect, err = r.related(suspected)
		if err != nil {
			return err
		}
		n.AsVictim, n.FoldedAsVictim, err = r.related(harmed)
		return err
	})
	return n, group.Wait()
}

func (r *Reader) auditOrigins(ctx context.Context, n *Network, w Window) error {
	f := Filter{Window: w, AS: []rib.ASN{n.AS}}
	seen, err := r.originated(ctx, f)
	if err != nil {
		return err
	}
	data, err := r.dataAt(w.To)
	if err != nil {
		return err
	}
	n.Providers = len(data.Graph.Providers(n.AS))
	n.Peers = len(data.Graph.Peers(n.AS))
	n.Customers = len(data.Graph.Customers(n.AS))
	n.SPL = auditSPL(n.AS, seen, nil)
	if data.RPKI.HasVRPs() {
		n.ROAs = r.auditROAs(f, seen)
	}
	return nil
}
