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

// These limits keep a picture small enough to be read at a glance.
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
		blocks = append(blocks, hierarchy(caption, b.pathGraph(in, details.Data.Graph, paths, false),
			doc.Key{Label: "The last routes seen before it began", Tone: doc.Good}))
	}
	if during := b.pathGraph(in, details.Data.Graph, telling(details), true); len(during.Nodes) > 0 {
		keys := []doc.Key{{Label: "The suspect's routes", Tone: doc.Bad}}
		if hasValley(in) {
			keys = []doc.Key{{Label: "The leak: to the suspect and on from it", Tone: doc.Bad}, {Label: "The rest of the path", Tone: doc.Neutral}}
		} else if slices.ContainsFunc(during.Links, func(l chart.Link) bool { return l.Tone == doc.Neutral }) {
			keys = append(keys, doc.Key{Label: "The path up to the suspect, as the suspect gave it", Tone: doc.Neutral})
		}
		blocks = append(blocks, hierarchy("During: how the suspect's routes travelled", during, keys...))
	}
	return blocks
}

// hasValley reports whether an incident is a leak from one neighbour to another.
func hasValley(in *detect.Incident) bool {
	return in.Kind == detect.Leak && in.Class != detect.MoreSpecifics
}

func hierarchy(caption string, g chart.Graph, keys ...doc.Key) doc.Figure {
	remark := "Some of the paths, thicker for more peers."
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

// pathGraph builds the picture of one phase of an incident.
type pathGraph struct {
	chart.Graph
	incident *detect.Incident
	graph    *asrel.Graph
	during   bool
}

// pathGraph draws paths, the most widely seen first, for as long as they fit.
func (b Builder) pathGraph(in *detect.Incident, graph *asrel.Graph, paths []audit.Path, during bool) chart.Graph {
	g := pathGraph{incident: in, graph: graph, during: during}
	for _, p := range paths {
		route, column := g.drawnPart(p.Hops)
		g.add(route, column, p.Peers)
	}
	leftmost := maxColumns
	for _, n := range g.Nodes {
		leftmost = min(leftmost, n.Column)
	}
	for i := range g.Nodes {
		n := &g.Nodes[i]
		n.Name = b.name(n.AS, 48)
		n.TransitFree = graph.IsTransitFree(n.AS)
		n.Column -= leftmost
		isOrigin := g.links(func(l chart.Link) bool { return l.To == n.AS }) == 0
		switch {
		case n.AS == in.SuspectAS:
			n.Role, n.Tone = "suspect", doc.Bad
		case slices.Contains(in.OtherSuspects, n.AS):
			n.Role, n.Tone = "or suspect", doc.Bad
		case !in.HasVictim(n.AS) || !isOrigin:
		case during && in.Kind == detect.Hijack:
			n.Role, n.Tone = "origin", doc.Info
		default:
			n.Role, n.Tone = "victim", doc.Info
		}
	}
	return g.Graph
}

// drawnPart returns the part of a path that is drawn, in the direction of travel,
// and the column of its first AS. The suspect's column is the same for all.
func (g *pathGraph) drawnPart(hops []rib.ASN) (route []rib.ASN, column int) {
	route = slices.Clone(hops)
	slices.Reverse(route)
	if at := slices.Index(route, g.incident.SuspectAS); g.during && at >= 0 {
		route = route[max(0, at-leadIn):]
		column = max(0, leadIn-at)
	}
	return route[:min(len(route), maxColumns-column)], column
}

// add draws a route if all of it fits. If not, it still counts towards the
// links that are there.
func (g *pathGraph) add(route []rib.ASN, column, peers int) {
	fits := g.fits(route, column)
	for i, as := range route {
		if fits && g.node(as) < 0 {
			g.Nodes = append(g.Nodes, chart.Node{AS: as, Column: column + i})
		}
		if i == 0 {
			continue
		}
		if known := g.find(route[i-1], as); known >= 0 {
			g.Links[known].Peers += peers
		} else if fits {
			link := g.link(route, i)
			link.Peers = peers
			g.Links = append(g.Links, link)
		}
	}
}

// fits admits only routes that keep every AS in one column, so that links join
// neighbouring columns and pass behind no box.
func (g *pathGraph) fits(route []rib.ASN, column int) bool {
	nodes := len(g.Nodes)
	for i, as := range route {
		switch known := g.node(as); {
		case slices.Index(route, as) < i, known >= 0 && g.Nodes[known].Column != column+i:
			return false
		case known < 0:
			nodes++
		}
		if i > 0 && g.find(route[i-1], as) < 0 && g.crowded(route[i-1], as) {
			return false
		}
	}
	return nodes <= maxNodes
}

func (g *pathGraph) crowded(from, to rib.ASN) bool {
	return g.links(func(l chart.Link) bool { return l.From == from }) >= maxFanOut ||
		g.links(func(l chart.Link) bool { return l.To == to }) >= maxFanIn
}

func (g *pathGraph) node(as rib.ASN) int {
	return slices.IndexFunc(g.Nodes, func(n chart.Node) bool { return n.AS == as })
}

func (g *pathGraph) find(from, to rib.ASN) int {
	return slices.IndexFunc(g.Links, func(l chart.Link) bool { return l.From == from && l.To == to })
}

func (g *pathGraph) links(match func(chart.Link) bool) (n int) {
	for _, l := range g.Links {
		if match(l) {
			n++
		}
	}
	return n
}

// link describes the hop into route[i].
func (g *pathGraph) link(route []rib.ASN, i int) chart.Link {
	l := chart.Link{From: route[i-1], To: route[i], Tone: doc.Good}
	suspect := g.incident.SuspectAS
	valley := g.during && hasValley(g.incident) && (l.From == suspect || l.To == suspect)
	switch {
	case valley, g.during && !hasValley(g.incident) && slices.Index(route, suspect) < i:
		l.Tone = doc.Bad
	case g.during:
		l.Tone = doc.Neutral
	}
	role := g.graph.Rel(l.From, l.To)
	l.Guessed = role == rib.UnknownRole
	if l.Guessed {
		role = g.guess(l, valley, i == 1)
	}
	l.Slope = map[rib.Role]chart.Slope{rib.Provider: chart.Up, rib.Customer: chart.Down}[role]
	return l
}

// guess returns what the receiver of an unknown link probably is to its sender:
// next to a leaker what the incident's class says, and elsewhere a provider if it
// has more neighbours than the sender, or if the link is the first of the route.
func (g *pathGraph) guess(l chart.Link, valley, first bool) rib.Role {
	from, to := leakRoles(g.incident.Class)
	larger := cmp.Compare(g.graph.Degree(l.To), g.graph.Degree(l.From))
	switch {
	case valley && l.To == g.incident.SuspectAS:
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
