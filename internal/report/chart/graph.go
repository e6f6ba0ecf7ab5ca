package chart

import (
	"math"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/leakscope/leakscope/internal/report/doc"
)

// Graph is the part of the AS graph that some routes crossed. It should have
// no more than a few dozen nodes.
type Graph struct {
	Nodes []Node
	Links []Link
}

// Node is an AS.
type Node struct {
	AS          uint32
	Name        string
	TransitFree bool
	// Column counts from 0 on the left. A link should lead one column to the right.
	Column int
	// Role, if set, marks the node with a word in its Tone.
	Role string
	Tone doc.Tone
}

// Link says that From passed routes to To.
type Link struct {
	From, To uint32
	Slope    Slope
	// Guessed says that the relationship data does not have the link.
	Guessed bool
	// Peers is how many peers saw a path over the link.
	Peers int
	Tone  doc.Tone
}

// Slope is the direction of a link in the hierarchy.
type Slope uint8

// The slopes.
const (
	Level Slope = iota // between peers
	Up                 // from a customer to its provider
	Down               // from a provider to its customer
)

const (
	graphWidth            = 1118.0
	nodeWidth, nodeHeight = 132.0, 38.0
	maxColumnPitch        = 270.0
	rowPitch              = 48.0
	tierPadding           = 9.0
	// gutter leaves room for the labels of the hierarchy.
	gutter      = 92.0
	arrowLength = 7.0
	nameWidth   = 19
)

// Hierarchy draws the graph with providers above their customers and routes
// travelling from left to right.
func Hierarchy(caption string, g Graph, keys []doc.Key) doc.Figure {
	places, rows := layout(g)
	tops, columns := make([]float64, len(rows)+1), 0
	for tier, n := range rows {
		tops[tier+1] = tops[tier] + float64(n)*rowPitch + 2*tierPadding
	}
	sharing := map[[2]int]int{}
	for _, p := range places {
		columns = max(columns, p.column)
		sharing[[2]int{p.column, p.tier}]++
	}
	span := graphWidth - gutter - nodeWidth - 16
	pitch := min(maxColumnPitch, span/float64(max(1, columns)))
	left := gutter + nodeWidth/2 + (span-pitch*float64(columns))/2
	centres := make(map[uint32]point, len(places))
	for as, p := range places {
		spare := float64(rows[p.tier]-sharing[[2]int{p.column, p.tier}]) / 2
		centres[as] = point{left + float64(p.column)*pitch, tops[p.tier] + tierPadding + (spare+float64(p.row)+0.5)*rowPitch}
	}

	var c canvas
	c.draw(`<svg class="graph" role="img" aria-label="%s" viewBox="0 0 %.0f %.0f">`, caption, graphWidth, tops[len(rows)])
	drawTiers(&c, tops)
	for _, link := range g.Links {
		drawLink(&c, link, centres[link.From], centres[link.To])
	}
	for _, n := range g.Nodes {
		drawNode(&c, n, centres[n.AS])
	}
	return doc.Figure{Caption: caption, SVG: c.close(), Legend: keys, Wide: true}
}

type point struct{ x, y float64 }

func drawTiers(c *canvas, tops []float64) {
	for tier := 0; tier+1 < len(tops); tier += 2 {
		c.draw(`<rect class="band" y="%.0f" width="%.0f" height="%.0f" rx="8"/>`, tops[tier], graphWidth, tops[tier+1]-tops[tier])
	}
	if len(tops) > 2 {
		c.draw(`<text x="8" y="18">↑ providers</text><text x="8" y="%.0f">↓ customers</text>`, tops[len(tops)-1]-8)
	}
}

func drawLink(c *canvas, link Link, from, to point) {
	from.x += nodeWidth / 2
	to.x -= nodeWidth/2 + arrowLength
	class, bend := "link", (to.x-from.x)*0.6
	if link.Guessed {
		class += " guessed"
	}
	c.draw(`<path class="%s %s" stroke-width="%.1f" d="M%.0f %.0fC%.0f %.0f %.0f %.0f %.0f %.0f"><title>AS%d to AS%d, peers: %d</title></path>`,
		class, link.Tone, min(4, 1.2+math.Log2(float64(max(1, link.Peers)))/2),
		from.x, from.y, from.x+bend, from.y, to.x-bend, to.y, to.x, to.y, link.From, link.To, link.Peers)
	c.draw(`<path class="head %s" d="M%.0f %.0fv9l%.0f -4.5z"/>`, link.Tone, to.x, to.y-4.5, arrowLength)
}

func drawNode(c *canvas, n Node, at point) {
	if n.Role == "" {
		c.draw(`<g class="node"`)
	} else {
		c.draw(`<g class="node marked %s"`, n.Tone)
	}
	c.draw(` transform="translate(%.0f %.0f)"><title>AS%d %s</title>`, at.x, at.y, n.AS, n.Name)
	c.draw(`<rect x="%.0f" y="%.0f" width="%.0f" height="%.0f" rx="8"/>`, -nodeWidth/2, -nodeHeight/2, nodeWidth, nodeHeight)
	if n.Name == "" {
		c.draw(`<text class="number" y="4">AS%d</text>`, n.AS)
	} else {
		c.draw(`<text class="number" y="-1">AS%d</text><text y="13">%s</text>`, n.AS, fit(n.Name))
	}
	if n.Role != "" {
		width := 14 + 6.2*float64(len(n.Role))
		c.draw(`<rect class="tag" x="%.0f" y="-27" width="%.0f" height="14" rx="7"/><text class="role" y="-16.5">%s</text>`, -width/2, width, n.Role)
	}
	c.draw(`</g>`)
}

// fit cuts a name to the width of a node. Capitals are about a fifth wider.
func fit(name string) string {
	width := nameWidth
	if name == strings.ToUpper(name) {
		width = nameWidth * 5 / 6
	}
	return (&runewidth.Condition{}).Truncate(name, width, "…")
}
