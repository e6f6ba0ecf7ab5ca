package explain

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// maxROAs bounds the covering ROAs that an explanation lists.
const maxROAs = 100

// Route is a route as a router would receive it. Only Prefix and the path in
// Attrs are needed.
type Route struct {
	Prefix netip.Prefix
	Attrs  rib.Attrs
	// Role is what the neighbour is to the router. If it is unknown, it is found
	// as for any router's peer, and so is usually provider.
	Role rib.Role
	// NeighborAS, if 0, is the first AS of the path, or a transparent route server.
	NeighborAS rib.ASN
	// NeighborGiven says that NeighborAS holds as it is, even if it is 0.
	NeighborGiven bool
	LocalAS       rib.ASN
	// View and Distinguisher name the table that holds the route, and Collector says that it is a route collector's.
	View          rib.View
	Distinguisher rib.Distinguisher
	Collector     bool
	// Source and NeighborAddr pick entries of the config's neighbours and policy.
	Source       string
	NeighborAddr netip.Addr
	// Time is when the route was seen, or zero.
	Time time.Time
}

// LacksPath reports whether the path was left out. An empty path is a route's own only if its neighbour is given.
func (r *Route) LacksPath() bool { return len(r.Attrs.Path.ASNs) == 0 && !r.NeighborGiven }

// ParseRoute reads a prefix, and an AS path with the neighbour first.
func ParseRoute(prefix, path string) (r Route, err error) {
	r.Prefix, err = netip.ParsePrefix(strings.TrimSpace(prefix))
	if err != nil {
		return r, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24 or 2001:db8::/32", prefix)
	}
	if err := rpki.CheckPrefix(r.Prefix); err != nil {
		return r, err
	}
	r.Attrs.Path, err = rib.ParsePath(strings.Join(strings.Fields(path), " "))
	return r, err
}

// Data is what a route is validated against. Each pointer may be nil.
type Data struct {
	Config verify.Config
	RPKI   *rpki.Snapshot
	Graph  *asrel.Graph
	Names  *asrel.Names
}

// Fields are the verdict under the names of the verdicts view.
type Fields struct {
	Prefix        netip.Prefix        `json:"prefix"`
	ASPath        []rib.ASN           `json:"as_path"`
	ASSet         []rib.ASN           `json:"as_set"`
	OriginAS      rib.ASN             `json:"origin_as"`
	PeerAS        rib.ASN             `json:"peer_as"`
	Role          rib.Role            `json:"role"`
	ROV           verify.OriginState  `json:"rov"`
	ROVReason     verify.OriginReason `json:"rov_reason"`
	ASPA          verify.PathState    `json:"aspa"`
	ASPAReason    string              `json:"aspa_reason"`
	SPL           verify.OriginState  `json:"spl"`
	SPLReason     verify.OriginReason `json:"spl_reason"`
	OTC           verify.OTCState     `json:"otc"`
	Valley        bool                `json:"valley"`
	LeakerAS      rib.ASN             `json:"leaker_as"`
	Eligible      bool                `json:"eligible"`
	Snapshot      string              `json:"snapshot"`
	Anachronistic bool                `json:"anachronistic"`
}

// Explanation is a verdict with its reasons.
type Explanation struct {
	Fields
	// Title restates the route, and Basis names the data and the procedure.
	Title string `json:"title"`
	Basis string `json:"basis"`
	// Checks are ROV, ASPA, SPL, OTC and valley, in that order.
	Checks []Check `json:"checks"`
	// ROAs are those that cover the prefix, longest first and at most 100.
	ROAs []ROA `json:"roas"`
	// Hops run from the origin to the neighbour.
	Hops []Hop `json:"hops"`
	// Names has the name of each AS of the path that has one.
	Names map[rib.ASN]string `json:"names,omitempty"`
}

// Check is the outcome of one check, for a person.
type Check struct {
	Name  string `json:"name"`
	State string `json:"state"`
	Text  string `json:"text"`
}

// ROA is a validated payload that covers the route.
type ROA struct {
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength uint8        `json:"max_length"`
	AS        rib.ASN      `json:"asn"`
	TA        string       `json:"ta,omitempty"`
	Matches   bool         `json:"matches"`
}

// validation is a route with its verdict and all that led to it.
type validation struct {
	Route
	Data
	judge    *verify.Judge
	neighbor verify.Neighbor
	path     verify.PathVerdict
	verdict  verify.Verdict
}

// Explain validates a route as if it had come in a router's BMP feed, or in a collector's file.
func Explain(route Route, data Data) *Explanation {
	s := validate(route, data)
	v := s.verdict
	e := &Explanation{
		Fields: Fields{
			Prefix: route.Prefix, ASPath: append([]rib.ASN{}, route.Attrs.Path.ASNs...), ASSet: []rib.ASN{},
			OriginAS: s.path.Origin, PeerAS: s.NeighborAS, Role: s.neighbor.Role,
			ROV: v.ROV, ROVReason: v.ROVReason, ASPA: v.ASPA, ASPAReason: string(v.AppendASPAReason(nil)),
			SPL: v.SPL, SPLReason: v.SPLReason, OTC: v.OTC, Valley: v.Valley, LeakerAS: v.LeakerAS, Eligible: v.Eligible(),
			Snapshot: data.RPKI.ID(), Anachronistic: !route.Time.IsZero() && data.RPKI.Anachronistic(route.Time),
		},
		Title: s.title(), Basis: s.basis(), ROAs: s.roas(), Hops: s.hops(), Names: map[rib.ASN]string{},
		Checks: []Check{
			{"ROV", spaced(v.ROV), s.rov()},
			{"ASPA", spaced(v.ASPA), s.aspa()},
			{"SPL", spaced(v.SPL), s.spl()},
			{"OTC", spaced(v.OTC), s.otc()},
			s.valley(),
		},
	}
	for t, asns := range route.Attrs.Path.Segments() {
		if t == rib.Set || t == rib.ConfedSet {
			e.ASSet = append(e.ASSet, asns...)
		}
	}
	for _, as := range route.Attrs.Path.ASNs {
		if name := data.Names.Name(as); name != "" {
			e.Names[as] = name
		}
	}
	return e
}

func validate(route Route, data Data) *validation {
	if hops := route.Attrs.Path.AppendHops(nil); len(hops) > 0 && route.Role != rib.RouteServer && !route.NeighborGiven {
		route.NeighborAS = cmp.Or(route.NeighborAS, hops[0])
	}
	data.Config.Neighbors = slices.Concat([]verify.NeighborConfig{{Role: route.Role}}, data.Config.Neighbors)
	s := &validation{Route: route, Data: data, judge: verify.NewJudge(data.Config, data.RPKI, data.Graph)}
	s.neighbor = s.judge.Neighbor(route.Source, rib.Peer{Addr: route.NeighborAddr.Unmap(), AS: route.NeighborAS, View: route.View, Distinguisher: route.Distinguisher},
		rib.Session{LocalAS: route.LocalAS, Router: !route.Collector})
	s.path = s.judge.Path(&s.neighbor, &s.Attrs, route.Prefix.Addr().Is6())
	s.verdict = s.judge.Route(&s.neighbor, &s.path, route.Prefix)
	return s
}

func (s *validation) roas() []ROA {
	roas := []ROA{}
	for v := range s.RPKI.Covering(s.Prefix) {
		if len(roas) == maxROAs {
			break
		}
		roas = append(roas, ROA{v.Prefix, v.MaxLength, v.AS, v.TA, v.Matches(s.Prefix, s.path.ROVOrigin)})
	}
	return roas
}

func spaced(state fmt.Stringer) string { return strings.ReplaceAll(state.String(), "_", " ") }
