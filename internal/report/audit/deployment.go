package audit

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Path is an AS path and how much was routed over it.
type Path struct {
	Hops []rib.ASN `json:"as_path"`
	// Prefix is one of its Prefixes.
	Prefix   netip.Prefix `json:"prefix"`
	Prefixes int          `json:"prefix_count"`
	Peers    int          `json:"peers"`
	// SuspectPrefixes is for finding Incident, and is not shown. If a suspect is
	// on the path, the store gives all the path's prefixes in it.
	SuspectPrefixes []netip.Prefix `json:"suspect_prefixes,omitempty"`
	// Incident is the ID of a medium or high incident, if the path was seen only in such.
	Incident string `json:"incident,omitempty"`
}

// Data is the context data that an audit uses. Either part may be nil.
type Data struct {
	RPKI  *rpki.Snapshot
	Graph *asrel.Graph
}

// attests reports whether customer has an ASPA that lists provider.
func (data Data) attests(customer, provider rib.ASN) bool {
	providers, _ := data.RPKI.Providers(customer, rpki.BothFamilies)
	return slices.Contains(providers, provider)
}

// Rel returns what b is to a. An ASPA is published by the network itself, so it overrides
// inferred relationships.
func (data Data) Rel(a, b rib.ASN) rib.Role {
	switch {
	case data.attests(a, b):
		return rib.Provider
	case data.attests(b, a):
		return rib.Customer
	}
	return data.Graph.Rel(a, b)
}

// deployment is a simulated Internet in which every network verifies paths.
type deployment struct{ judge *verify.Judge }

// deploy simulates the published ASPAs, with those of some customers replaced.
func deploy(published []rpki.ASPA, replacements ...rpki.ASPA) deployment {
	aspas := slices.DeleteFunc(slices.Clone(published), func(old rpki.ASPA) bool {
		return slices.ContainsFunc(replacements, func(a rpki.ASPA) bool { return a.Customer == old.Customer })
	})
	snapshot := rpki.NewSnapshot(rpki.Payloads{ASPAs: append(aspas, replacements...), HasASPAs: true})
	return deployment{verify.NewJudge(verify.Config{}, snapshot, nil)}
}

// published returns the ASPAs of the ASes on the paths; no other can matter to them.
func (data Data) published(paths []Path) (aspas []rpki.ASPA) {
	if data.RPKI.Counts().ASPAs == 0 {
		return nil
	}
	done := map[rib.ASN]bool{}
	for _, path := range paths {
		for _, as := range path.Hops {
			if providers, attested := data.RPKI.Providers(as, rpki.BothFamilies); attested && !done[as] {
				aspas = append(aspas, rpki.ASPA{Customer: as, Providers: providers})
				done[as] = true
			}
		}
	}
	return aspas
}

// rejects reports whether a network finds hops invalid when the first of them
// has the given role towards it.
func (d deployment) rejects(hops []rib.ASN, role rib.Role) bool {
	n := d.judge.Neighbor("", rib.Peer{AS: hops[0]}, rib.Session{Role: role, Router: true})
	verdict := d.judge.Path(&n, &rib.Attrs{Path: rib.Path{ASNs: hops}}, false)
	return d.judge.Route(&n, &verdict, netip.Prefix{}).ASPA == verify.PathInvalid
}
