package sample

import (
	"maps"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// The ASes of the sample, from the documentation range of RFC 5398.
const (
	atlas, borealis, cirrus             rib.ASN = 64496, 64497, 64498
	delta, ember, fjord, granite, heron rib.ASN = 64499, 64500, 64501, 64502, 64503
	video, mill, college, rogue         rib.ASN = 64504, 64505, 64506, 64507
	bank, library, cloud, radio         rib.ASN = 64508, 64509, 64510, 64511
)

// network is one AS and its links.
type network struct {
	name      string
	providers []rib.ASN
	peers     []rib.ASN
}

type internet map[rib.ASN]network

func newInternet() internet {
	return internet{
		atlas:    {"Atlas Backbone", nil, []rib.ASN{borealis, cirrus}},
		borealis: {"Borealis Backbone", nil, []rib.ASN{cirrus}},
		cirrus:   {"Cirrus Backbone", nil, nil},
		delta:    {"Delta Transit", []rib.ASN{atlas, borealis}, []rib.ASN{ember}},
		ember:    {"Ember Transit", []rib.ASN{borealis, cirrus}, nil},
		fjord:    {"Fjord Transit", []rib.ASN{cirrus}, []rib.ASN{granite}},
		granite:  {"Granite Transit", []rib.ASN{atlas}, nil},
		heron:    {"Heron Transit", []rib.ASN{cirrus}, nil},
		video:    {"Example Video", []rib.ASN{delta}, nil},
		mill:     {"Example Mill", []rib.ASN{delta, fjord}, nil},
		college:  {"Example College", []rib.ASN{ember}, nil},
		rogue:    {"Example Hosting", []rib.ASN{heron}, nil},
		bank:     {"Example Bank", []rib.ASN{granite}, nil},
		library:  {"Example Library", []rib.ASN{ember, heron}, nil},
		cloud:    {"Example Cloud", []rib.ASN{delta}, nil},
		radio:    {"Example Radio", []rib.ASN{delta}, nil},
	}
}

func (n internet) ases() []rib.ASN { return slices.Sorted(maps.Keys(n)) }

// role returns what b is to a.
func (n internet) role(a, b rib.ASN) rib.Role {
	switch {
	case slices.Contains(n[a].providers, b):
		return rib.Provider
	case slices.Contains(n[b].providers, a):
		return rib.Customer
	case slices.Contains(n[a].peers, b) || slices.Contains(n[b].peers, a):
		return rib.LateralPeer
	}
	return rib.UnknownRole
}

// paths returns each AS's best path to an origin, itself first. ASes prefer
// customers to peers to providers, then short paths, and pass a route on only
// if it comes from a customer or goes to one. The leaker passes on every route.
func (n internet) paths(origin, leaker rib.ASN) map[rib.ASN][]rib.ASN {
	preference := []rib.Role{rib.Customer, rib.LateralPeer, rib.Provider}
	cost := func(path []rib.ASN) int {
		return 100*slices.Index(preference, n.role(path[0], path[1])) + len(path)
	}
	exports := func(path []rib.ASN, to rib.ASN) bool {
		return len(path) == 1 || path[0] == leaker ||
			n.role(path[0], path[1]) == rib.Customer || n.role(path[0], to) == rib.Customer
	}
	best := map[rib.ASN][]rib.ASN{origin: {origin}}
	for changed := true; changed; {
		changed = false
		for _, as := range n.ases() {
			var chosen []rib.ASN
			for _, neighbor := range n.ases() {
				offer := best[neighbor]
				if offer == nil || n.role(as, neighbor) == rib.UnknownRole || slices.Contains(offer, as) || !exports(offer, as) {
					continue
				}
				path := append([]rib.ASN{as}, offer...)
				if chosen == nil || cost(path) < cost(chosen) {
					chosen = path
				}
			}
			if as != origin && !slices.Equal(chosen, best[as]) {
				best[as] = chosen
				changed = true
			}
		}
	}
	return best
}
