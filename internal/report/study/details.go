package study

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

const (
	// MaxIncidentPaths bounds each list of paths in [Details].
	MaxIncidentPaths = 5000
	// MaxQueriedPrefixes is how many prefixes fit in a parameter of a query.
	MaxQueriedPrefixes = 2500
	// lookBack is how long before an incident its prefixes' earlier paths are sought.
	lookBack = 7 * 24 * time.Hour
)

// Details is one incident with its paths.
type Details struct {
	Entry
	// Paths are the incident's distinct paths, and PathsBefore the last ones
	// that led to the same addresses until it began. Both have those with most
	// peers first.
	Paths       []audit.Path `json:"paths"`
	PathsBefore []audit.Path `json:"paths_before"`
	// EveryPrefix is set if Prefixes lists only some of them.
	EveryPrefix []netip.Prefix `json:"all_prefixes,omitempty"`
	// EveryVictim is set if VictimAS lists only some of them.
	EveryVictim []rib.ASN `json:"all_victim_as,omitempty"`
	// Senders are the neighbours that a leaker learned the routes from, and Receivers those that the
	// suspect passed them to. They count the stored routes, which have CountedPrefixes of the prefixes.
	Senders         []Neighbor `json:"learned_from,omitempty"`
	Receivers       []Neighbor `json:"passed_to"`
	CountedPrefixes int        `json:"counted_prefixes"`
	// CountedPeers and PathCount are the peers and the distinct paths of those routes.
	CountedPeers int `json:"-"`
	PathCount    int `json:"-"`
	// Affected has all the prefixes, the worst hit first. Origins has the history of the first few.
	Affected []AffectedPrefix `json:"-"`
	Origins  []OriginHistory  `json:"origin_history"`
	// Lead is set if it follows another incident. Followers are the others that follow it, or its lead.
	Lead      *detect.Incident `json:"-"`
	Followers []Entry          `json:"-"`
	// Data is the context data that was known when it began.
	Data audit.Data `json:"-"`
}

// Details returns the incident with an ID, or an error that is [ErrNotFound].
func (r *Reader) Details(ctx context.Context, id string) (*Details, error) {
	in, err := r.Incident(ctx, id)
	if err != nil {
		return nil, err
	}
	d := &Details{Entry: Entry{Incident: in}}
	if prefixes := slices.Collect(in.AllPrefixes()); len(prefixes) > len(in.Prefixes) {
		d.EveryPrefix = prefixes
	}
	if victims := in.AllVictims(); len(victims) > len(in.VictimAS) {
		d.EveryVictim = victims
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { d.Lead, d.Followers, err = r.sameCause(ctx, &in); return err })
	group.Go(func() error { return r.countRoutes(ctx, d) })
	group.Go(func() (err error) { d.PathsBefore, err = r.pathsBefore(ctx, &in); return err })
	group.Go(func() (err error) { d.Data, err = r.dataKnownAt(in.Start); return err })
	if err := group.Wait(); err != nil {
		return nil, err
	}
	sampled := len(d.Paths) == 0 || d.PathCount > len(d.Paths) || d.CountedPrefixes < in.PrefixCount
	if len(d.Paths) == 0 {
		// Retention has removed the routes, or their paths do not show the suspect.
		d.Paths = examplePaths(&in)
	}
	d.annotate(d.Data, d.Paths, sampled)
	return d, nil
}

// countRoutes adds what the stored routes show.
func (r *Reader) countRoutes(ctx context.Context, d *Details) error {
	f, err := r.footprintOf(ctx, &d.Incident)
	if err != nil {
		return err
	}
	d.Paths, d.PathCount = f.paths[:min(len(f.paths), MaxIncidentPaths)], len(f.paths)
	d.Receivers, d.Affected, d.CountedPrefixes, d.CountedPeers = f.receivers, f.affected(&d.Incident), len(f.prefixes), f.peers
	if d.Kind == detect.Leak && d.Class != detect.MoreSpecifics {
		d.Senders = f.senders
	}
	// The stored routes have neighbours that release 1.0.0 did not record.
	if len(d.Senders) > 0 && d.CountedPrefixes == d.PrefixCount {
		d.OtherFromAS, d.OtherToAS = othersThan(d.FromAS, d.Senders), othersThan(d.ToAS, d.Receivers)
	}
	d.Origins, err = r.originHistory(ctx, &d.Incident, d.Affected)
	return err
}

func othersThan(named *rib.ASN, neighbors []Neighbor) (others []rib.ASN) {
	for _, n := range neighbors {
		if n.AS != 0 && (named == nil || n.AS != *named) {
			others = append(others, n.AS)
		}
	}
	return others
}

// pathsBefore returns the last paths before an incident. If the store has none, it
// returns those in the incident's examples, which can be older than any stored route.
func (r *Reader) pathsBefore(ctx context.Context, in *detect.Incident) ([]audit.Path, error) {
	prefixes := slices.Clone(in.Prefixes)
	var fromExamples []audit.Path
	for _, e := range in.Examples {
		if len(e.Before) > 0 {
			prefixes = append(prefixes, e.BeforePrefix)
			fromExamples = addPath(fromExamples, e.Before, e.BeforePrefix)
		}
	}
	paths, err := selectRows[audit.Path](ctx, r, "paths_before", Window{in.Start.Add(-lookBack), in.Start}, store.Params{
		"prefixes": texts(prefixes), "limit": MaxIncidentPaths,
	})
	if len(paths) == 0 {
		paths = append(paths, fromExamples...)
	}
	return paths, err
}

// examplePaths returns the distinct paths among an incident's examples. An
// Adj-RIB-Out may be reported without the sender's own AS, so a leaker that is
// not on the path is put in front.
func examplePaths(in *detect.Incident) []audit.Path {
	paths := []audit.Path{}
	for _, e := range in.Examples {
		hops := e.Path
		if in.Kind == detect.Leak && !slices.Contains(hops, in.SuspectAS) {
			hops = append([]rib.ASN{e.PeerAS, in.SuspectAS}, hops...)
		}
		paths = addPath(paths, hops, e.Prefix)
	}
	return paths
}

func addPath(paths []audit.Path, hops []rib.ASN, prefix netip.Prefix) []audit.Path {
	if slices.ContainsFunc(paths, func(p audit.Path) bool { return slices.Equal(p.Hops, hops) }) {
		return paths
	}
	return append(paths, audit.Path{Hops: hops, Prefix: prefix, Prefixes: 1, Peers: 1})
}

func texts(prefixes []netip.Prefix) []string {
	list := make([]string, len(prefixes))
	for i, p := range prefixes {
		list[i] = p.String()
	}
	return list
}
