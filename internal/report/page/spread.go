package page

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/chart"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// A picture is read at a glance only while it is small.
const (
	maxNodes   = 15
	maxColumns = 6
	// maxFanOut is the most links drawn from or to one AS.
	maxFanOut = 4
	// leadIn is how many hops before a leaker are drawn.
	leadIn = 3
)

// graphs draws the paths before and during an incident.
func (b Builder) graphs(dossier *study.Dossier) []doc.Block {
	in := &dossier.Incident
	guessed := doc.Key{Label: "Dotted: the relationship is a guess. Thicker: more peers saw it.", Tone: doc.Faint}
	var blocks []doc.Block
	if before := b.sketch(in, dossier.World.Graph, dossier.PathsBefore, false); len(before.Links) > 0 {
		blocks = append(blocks, chart.Hierarchy("Before: how routes to this space travelled", before,
			[]doc.Key{{Label: "The last routes seen before it began", Tone: doc.Good}, guessed}))
	}
	if during := b.sketch(in, dossier.World.Graph, dossier.Paths, true); len(during.Nodes) > 0 {
		keys := []doc.Key{{Label: "The suspect's routes", Tone: doc.Bad}, guessed}
		if in.Kind == detect.Leak {
			keys = []doc.Key{{Label: "Into the suspect and out again: the valley", Tone: doc.Bad}, {Label: "The rest of the way", Tone: doc.Neutral}, guessed}
		}
		blocks = append(blocks, chart.Hierarchy("During: how the suspect's routes travelled", during, keys))
	}
	return blocks
}

// sketcher builds the picture of one phase of an incident.
type sketcher struct {
	chart.Graph
	incident *detect.Incident
	graph    *asrel.Graph
	during   bool
}

// sketch takes paths, the most widely seen first, for as long as they fit.
func (b Builder) sketch(in *detect.Incident, graph *asrel.Graph, paths []audit.Path, during bool) chart.Graph {
	s := sketcher{incident: in, graph: graph, during: during}
	for _, p := range paths {
		s.add(s.stretch(p.Hops), p.Peers)
	}
	for i := range s.Nodes {
		n := &s.Nodes[i]
		n.Name, n.TransitFree = b.name(n.AS, 48), graph.IsTransitFree(n.AS)
		switch {
		case n.AS == in.SuspectAS:
			n.Role, n.Tone = "suspect", doc.Bad
		case !slices.Contains(in.VictimAS, n.AS) || s.links(func(l chart.Link) bool { return l.To == n.AS }) > 0:
		case during && in.Kind == detect.Hijack:
			n.Role, n.Tone = "claimed origin", doc.Info
		default:
			n.Role, n.Tone = "victim", doc.Info
		}
	}
	return s.Graph
}

// stretch returns the part of a path that is drawn, in the direction of travel.
func (s *sketcher) stretch(hops []rib.ASN) []rib.ASN {
	route := slices.Clone(hops)
	slices.Reverse(route)
	if at := slices.Index(route, s.incident.SuspectAS); s.during && at > leadIn {
		route = route[at-leadIn:]
	}
	return route[:min(len(route), maxColumns)]
}

// add draws a route if all of it fits. If not, it still counts towards the
// links that are there.
func (s *sketcher) add(route []rib.ASN, peers int) {
	fits := s.fits(route)
	for i, as := range route {
		if fits && !s.has(as) {
			s.Nodes = append(s.Nodes, chart.Node{AS: as})
		}
		if i == 0 {
			continue
		}
		if known := s.find(route[i-1], as); known >= 0 {
			s.Links[known].Peers += peers
		} else if fits {
			link := s.link(route, i)
			link.Peers = peers
			s.Links = append(s.Links, link)
		}
	}
}

// fits admits only routes that keep every AS at one distance from the suspect
// or origin, so that links join neighbouring columns and pass behind no box.
func (s *sketcher) fits(route []rib.ASN) bool {
	nodes := len(s.Nodes)
	for i, as := range route {
		if !s.has(as) {
			nodes++
		}
		if slices.Index(route, as) < i {
			return false
		}
		if i == 0 || s.find(route[i-1], as) >= 0 {
			continue
		}
		from := route[i-1]
		if s.has(from) && s.has(as) || s.links(func(l chart.Link) bool { return l.From == from || l.To == as }) >= maxFanOut {
			return false
		}
	}
	return nodes <= maxNodes && s.width(route) <= maxColumns
}

// width returns the longest chain that there would be with route drawn.
func (s *sketcher) width(route []rib.ASN) int {
	links := slices.Clone(s.Links)
	for i := 1; i < len(route); i++ {
		links = append(links, chart.Link{From: route[i-1], To: route[i]})
	}
	depth, longest := map[rib.ASN]int{}, 0
	for range maxColumns {
		for _, l := range links {
			depth[l.To] = max(depth[l.To], depth[l.From]+1)
			longest = max(longest, depth[l.To])
		}
	}
	return longest + 1
}

func (s *sketcher) has(as rib.ASN) bool {
	return slices.ContainsFunc(s.Nodes, func(n chart.Node) bool { return n.AS == as })
}

func (s *sketcher) find(from, to rib.ASN) int {
	return slices.IndexFunc(s.Links, func(l chart.Link) bool { return l.From == from && l.To == to })
}

func (s *sketcher) links(match func(chart.Link) bool) (n int) {
	for _, l := range s.Links {
		if match(l) {
			n++
		}
	}
	return n
}

// link describes the hop into route[i].
func (s *sketcher) link(route []rib.ASN, i int) chart.Link {
	l := chart.Link{From: route[i-1], To: route[i], Tone: doc.Good}
	suspect := s.incident.SuspectAS
	valley := s.during && s.incident.Kind == detect.Leak && (l.From == suspect || l.To == suspect)
	switch {
	case valley, s.during && s.incident.Kind == detect.Hijack:
		l.Tone = doc.Bad
	case s.during:
		l.Tone = doc.Neutral
	}
	role := s.graph.Rel(l.From, l.To)
	if l.Guessed = role == rib.UnknownRole; l.Guessed {
		role = s.guess(l, valley, i == 1)
	}
	l.Slope = map[rib.Role]chart.Slope{rib.Provider: chart.Up, rib.Customer: chart.Down}[role]
	return l
}

// guess returns what the receiver of an unknown link probably is to its sender:
// at the valley what the incident's class says, elsewhere by their sizes.
func (s *sketcher) guess(l chart.Link, valley, first bool) rib.Role {
	from, to := leakRoles(s.incident.Class)
	larger := cmp.Compare(s.graph.Degree(l.To), s.graph.Degree(l.From))
	switch {
	case valley && l.To == s.incident.SuspectAS:
		return from.Reverse()
	case valley:
		return to
	case first, larger > 0:
		return rib.Provider
	case larger < 0:
		return rib.Customer
	}
	return rib.LateralPeer
}
