package chart

import (
	"html/template"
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
	// Peers sets the width of the line. It adds up the peers of each path over the link.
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
	maxColumnPitch = 270.0
	tierPadding    = 9.0
	arrowLength    = 7.0
	nameWidth      = 18
)

// scale holds the measures of one version of the picture.
type scale struct {
	class                 string
	width                 float64
	nodeWidth, nodeHeight float64
	rowPitch              float64
	// gutter leaves room for the labels of the hierarchy. A version without one
	// has no room for names either.
	gutter float64
}

// Hierarchy draws the graph with providers above their customers and routes
// travelling from left to right. It is drawn twice, with names for a wide
// screen and with numbers alone for a phone, and the stylesheet shows one.
func Hierarchy(caption string, g Graph, keys []doc.Key) doc.Figure {
	places, rows := layout(g)
	full := scale{class: "full", width: 1118, nodeWidth: 132, nodeHeight: 38, rowPitch: 48, gutter: 92}
	compact := scale{class: "compact", width: 390, nodeWidth: 48, nodeHeight: 26, rowPitch: 38}
	return doc.Figure{Caption: caption, SVG: full.draw(caption, g, places, rows) + compact.draw(caption, g, places, rows), Legend: keys}
}

type point struct{ x, y float64 }

func (s scale) draw(caption string, g Graph, places map[uint32]place, rows []int) template.HTML {
	tops := make([]float64, len(rows)+1)
	for tier, n := range rows {
		tops[tier+1] = tops[tier] + float64(n)*s.rowPitch + 2*tierPadding
	}
	centres := s.centres(places, rows, tops)
	var c canvas
	c.draw(`<svg class="graph %s" role="img" aria-label="%s" viewBox="0 0 %.0f %.0f">`, s.class, caption, s.width, tops[len(rows)])
	s.drawTiers(&c, tops)
	for _, link := range g.Links {
		s.drawLink(&c, link, centres[link.From], centres[link.To])
	}
	for _, n := range g.Nodes {
		s.drawNode(&c, n, centres[n.AS])
	}
	return c.close()
}

// centres spreads the columns over the width, and centres each stack of nodes in its tier.
func (s scale) centres(places map[uint32]place, rows []int, tops []float64) map[uint32]point {
	columns := 0
	stacked := map[[2]int]int{} // by column and tier
	for _, p := range places {
		columns = max(columns, p.column)
		stacked[[2]int{p.column, p.tier}]++
	}
	span := s.width - s.gutter - s.nodeWidth*1.125
	pitch := min(maxColumnPitch, span/float64(max(1, columns)))
	left := s.gutter + s.nodeWidth/2 + 3 + (span-pitch*float64(columns))/2
	centres := make(map[uint32]point, len(places))
	for as, p := range places {
		row := float64(p.row) + float64(rows[p.tier]-stacked[[2]int{p.column, p.tier}])/2
		centres[as] = point{left + float64(p.column)*pitch, tops[p.tier] + tierPadding + (row+0.5)*s.rowPitch}
	}
	return centres
}

func (s scale) drawTiers(c *canvas, tops []float64) {
	for tier := 0; tier+1 < len(tops); tier += 2 {
		c.draw(`<rect class="band" y="%.0f" width="%.0f" height="%.0f" rx="8"/>`, tops[tier], s.width, tops[tier+1]-tops[tier])
	}
	switch {
	case len(tops) <= 2:
	case s.gutter == 0:
		c.draw(`<text x="6" y="12">↑ providers</text>`)
	default:
		c.draw(`<text x="8" y="18">↑ providers</text><text x="8" y="%.0f">↓ customers</text>`, tops[len(tops)-1]-8)
	}
}

func (s scale) drawLink(c *canvas, link Link, from, to point) {
	from.x += s.nodeWidth / 2
	to.x -= s.nodeWidth/2 + arrowLength
	bend := (to.x - from.x) * 0.6
	class := "link"
	if link.Guessed {
		class += " guessed"
	}
	c.draw(`<path class="%s %s" stroke-width="%.1f" d="M%.0f %.0fC%.0f %.0f %.0f %.0f %.0f %.0f"><title>AS%d to AS%d</title></path>`,
		class, link.Tone, min(4, 1.2+math.Log2(float64(max(1, link.Peers)))/2),
		from.x, from.y, from.x+bend, from.y, to.x-bend, to.y, to.x, to.y, link.From, link.To)
	c.draw(`<path class="head %s" d="M%.0f %.0fv9l%.0f -4.5z"/>`, link.Tone, to.x, to.y-4.5, arrowLength)
}

func (s scale) drawNode(c *canvas, n Node, at point) {
	if n.Role == "" {
		c.draw(`<g class="node"`)
	} else {
		c.draw(`<g class="node marked %s"`, n.Tone)
	}
	c.draw(` transform="translate(%.0f %.0f)"><title>AS%d %s</title>`, at.x, at.y, n.AS, n.Name)
	c.draw(`<rect x="%.0f" y="%.0f" width="%.0f" height="%.0f" rx="8"/>`, -s.nodeWidth/2, -s.nodeHeight/2, s.nodeWidth, s.nodeHeight)
	switch {
	case s.gutter == 0:
		c.draw(`<text class="number" y="5">%d</text>`, n.AS)
	case n.Name == "":
		c.draw(`<text class="number" y="4">AS%d</text>`, n.AS)
	default:
		c.draw(`<text class="number" y="-1">AS%d</text><text y="13">%s</text>`, n.AS, fit(n.Name))
	}
	if n.Role != "" {
		width := 12 + 6*float64(len(n.Role))
		top := -s.nodeHeight/2 - 8
		c.draw(`<rect class="tag" x="%.0f" y="%.0f" width="%.0f" height="14" rx="7"/><text class="role" y="%.1f">%s</text>`, -width/2, top, width, top+10.5, n.Role)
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
