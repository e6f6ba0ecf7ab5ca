package page

import (
	"cmp"
	"fmt"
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
	maxNodes   = 14
	maxColumns = 6
	// maxFanOut is the most links drawn from one AS, and maxFanIn to one.
	maxFanOut, maxFanIn = 4, 2
	// leadIn is how many hops before a leaker are drawn.
	leadIn = 2
)

// graphs draws the paths before and during an incident.
func (b Builder) graphs(details *study.Details) []doc.Block {
	in := &details.Incident
	var blocks []doc.Block
	if paths := ofOneVictim(in, details.PathsBefore); len(paths) > 0 {
		caption := fmt.Sprintf("Before: how the routes of AS%d travelled", origin(paths[0]))
		blocks = append(blocks, hierarchy(caption, b.sketch(in, details.Data.Graph, paths, false),
			doc.Key{Label: "The last routes seen before it began", Tone: doc.Good}))
	}
	if during := b.sketch(in, details.Data.Graph, details.Paths, true); len(during.Nodes) > 0 {
		keys := []doc.Key{{Label: "The suspect's routes", Tone: doc.Bad}}
		if in.Kind == detect.Leak {
			keys = []doc.Key{{Label: "Into the suspect and out again: the valley", Tone: doc.Bad}, {Label: "The rest of the way", Tone: doc.Neutral}}
		}
		blocks = append(blocks, hierarchy("During: how the suspect's routes travelled", during, keys...))
	}
	return blocks
}

func hierarchy(caption string, g chart.Graph, keys ...doc.Key) doc.Figure {
	remark := "The most widely seen paths, thicker for more peers."
	if slices.ContainsFunc(g.Links, func(l chart.Link) bool { return l.Guessed }) {
		remark += " Dotted: the relationship is a guess."
	}
	return chart.Hierarchy(caption, g, append(keys, doc.Key{Label: remark}))
}

func origin(p audit.Path) rib.ASN { return p.Hops[len(p.Hops)-1] }

// ofOneVictim returns the paths from the worst-hit victim that has any.
func ofOneVictim(in *detect.Incident, paths []audit.Path) []audit.Path {
	for _, victim := range in.VictimAS {
		if slices.ContainsFunc(paths, func(p audit.Path) bool { return origin(p) == victim }) {
			return slices.DeleteFunc(slices.Clone(paths), func(p audit.Path) bool { return origin(p) != victim })
		}
	}
	return nil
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
		route, column := s.stretch(p.Hops)
		s.add(route, column, p.Peers)
	}
	leftmost := maxColumns
	for _, n := range s.Nodes {
		leftmost = min(leftmost, n.Column)
	}
	for i := range s.Nodes {
		n := &s.Nodes[i]
		n.Name, n.TransitFree, n.Column = b.name(n.AS, 48), graph.IsTransitFree(n.AS), n.Column-leftmost
		switch {
		case n.AS == in.SuspectAS:
			n.Role, n.Tone = "suspect", doc.Bad
		case !slices.Contains(in.VictimAS, n.AS) || s.links(func(l chart.Link) bool { return l.To == n.AS }) > 0:
		case during && in.Kind == detect.Hijack:
			n.Role, n.Tone = "origin", doc.Info
		default:
			n.Role, n.Tone = "victim", doc.Info
		}
	}
	return s.Graph
}

// stretch returns the part of a path that is drawn, in the direction of travel,
// and the column of its first AS. The suspect's column is the same for all.
func (s *sketcher) stretch(hops []rib.ASN) (route []rib.ASN, column int) {
	route = slices.Clone(hops)
	slices.Reverse(route)
	if at := slices.Index(route, s.incident.SuspectAS); s.during && at >= 0 {
		route, column = route[max(0, at-leadIn):], max(0, leadIn-at)
	}
	return route[:min(len(route), maxColumns-column)], column
}

// add draws a route if all of it fits. If not, it still counts towards the
// links that are there.
func (s *sketcher) add(route []rib.ASN, column, peers int) {
	fits := s.fits(route, column)
	for i, as := range route {
		if fits && s.node(as) < 0 {
			s.Nodes = append(s.Nodes, chart.Node{AS: as, Column: column + i})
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

// fits admits only routes that keep every AS in one column, so that links join
// neighbouring columns and pass behind no box.
func (s *sketcher) fits(route []rib.ASN, column int) bool {
	nodes := len(s.Nodes)
	for i, as := range route {
		switch known := s.node(as); {
		case slices.Index(route, as) < i, known >= 0 && s.Nodes[known].Column != column+i:
			return false
		case known < 0:
			nodes++
		}
		if i > 0 && s.find(route[i-1], as) < 0 && s.crowded(route[i-1], as) {
			return false
		}
	}
	return nodes <= maxNodes
}

func (s *sketcher) crowded(from, to rib.ASN) bool {
	return s.links(func(l chart.Link) bool { return l.From == from }) >= maxFanOut ||
		s.links(func(l chart.Link) bool { return l.To == to }) >= maxFanIn
}

func (s *sketcher) node(as rib.ASN) int {
	return slices.IndexFunc(s.Nodes, func(n chart.Node) bool { return n.AS == as })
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
	l.Guessed = role == rib.UnknownRole
	if l.Guessed {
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
