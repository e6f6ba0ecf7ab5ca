package audit

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/report/whatif"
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
	// Harmed says that the suggested ASPA makes a stored route over it invalid, although the hops alone do not show that.
	Harmed bool `json:"-"`
}

// LeftBy reports whether another network took the route from an AS.
func (p *Path) LeftBy(as rib.ASN) bool { return slices.Index(p.Hops, as) > 0 }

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

// Setting returns that of a what-if on this data.
func (data Data) Setting(cfg verify.Config) whatif.Setting {
	return whatif.Setting{Verify: cfg, Rel: data.Rel, Graph: data.Graph}
}
