package study

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

// Network is the incidents and audits of one AS.
type Network struct {
	AS rib.ASN `json:"as"`
	// Seen says that it is on the path of some route of the data set, at any time.
	Seen bool `json:"seen"`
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
	// FoldedAsSuspect and FoldedAsVictim have all of them, for people.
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
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { n.ASPA, err = r.ASPA(groupCtx, as, Filter{Window: w}, nil); return err })
	group.Go(func() error { return r.auditOrigins(groupCtx, n, w) })
	group.Go(func() error {
		incidents, err := r.Incidents(groupCtx, Filter{Window: w})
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
	if err := group.Wait(); err != nil {
		return nil, err
	}
	n.Seen = n.ASPA.Paths > 0
	if n.Seen {
		return n, nil
	}
	rows, err := selectRows[struct{}](ctx, r, "as_seen", Window{}, store.Params{"as": as})
	n.Seen = len(rows) > 0
	return n, err
}

func (r *Reader) auditOrigins(ctx context.Context, n *Network, w Window) error {
	f := Filter{Window: w, AS: []rib.ASN{n.AS}}
	seen, err := r.originatedWithPathless(ctx, w, n.AS)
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
	n.SPL, err = r.auditSPL(ctx, n.AS, w, seen, nil)
	if err == nil && data.RPKI.HasVRPs() {
		n.ROAs, err = r.auditROAs(ctx, f, seen)
	}
	return err
}
