package chart

import (
	"math"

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
	nodeWidth, nodeHeight = 116.0, 38.0
	columnPitch           = 164.0
	rowPitch              = 46.0
	tierPadding           = 13.0
	gutter                = 84.0
	arrowLength           = 7.0
	nameWidth             = 17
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
	centres := make(map[uint32]point, len(places))
	for as, p := range places {
		spare := float64(rows[p.tier]-sharing[[2]int{p.column, p.tier}]) / 2
		centres[as] = point{gutter + nodeWidth/2 + float64(p.column)*columnPitch, tops[p.tier] + tierPadding + (spare+float64(p.row)+0.5)*rowPitch}
	}

	var c canvas
	width, height := gutter+nodeWidth+float64(columns)*columnPitch+24, tops[len(rows)]+4
	c.draw(`<svg class="graph" role="img" aria-label="%s" width="%.0f" height="%.0f" viewBox="0 0 %.0[2]f %.0[3]f">`, caption, width, height)
	drawTiers(&c, tops, width)
	for _, link := range g.Links {
		drawLink(&c, link, centres[link.From], centres[link.To])
	}
	for _, n := range g.Nodes {
		drawNode(&c, n, centres[n.AS])
	}
	return doc.Figure{Caption: caption, SVG: c.close(), Legend: keys, Wide: true}
}

type point struct{ x, y float64 }

func drawTiers(c *canvas, tops []float64, width float64) {
	for tier := 0; tier+1 < len(tops); tier += 2 {
		c.draw(`<rect class="band" y="%.0f" width="%.0f" height="%.0f" rx="8"/>`, tops[tier], width, tops[tier+1]-tops[tier])
	}
	if len(tops) > 2 {
		c.draw(`<text x="8" y="18">↑ providers</text><text x="8" y="%.0f">↓ customers</text>`, tops[len(tops)-1]-8)
	}
}

func drawLink(c *canvas, link Link, from, to point) {
	from.x += nodeWidth / 2
	to.x -= nodeWidth/2 + arrowLength
	class, bend := "link", (columnPitch-nodeWidth)*0.55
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
		name := (&runewidth.Condition{}).Truncate(n.Name, nameWidth, "…")
		c.draw(`<text class="number" y="-2">AS%d</text><text y="12">%s</text>`, n.AS, name)
	}
	if n.Role != "" {
		c.draw(`<text class="role" y="%.0f">%s</text>`, nodeHeight/2+14, n.Role)
	}
	c.draw(`</g>`)
}
