package chart

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
)

// Line is a share, from 0 to 1, at each step of a [Curve].
type Line struct {
	doc.Key
	Shares []float64
}

// Curve draws shares over at least two steps. The steps are evenly spaced whatever their
// numbers, so 1, 2, 5, 10 make a scale that is nearly logarithmic.
func Curve(caption string, steps []int, lines []Line) doc.Figure {
	const left, width = 7, 87 // Percentages, which leave room for the labels at both ends.
	x := func(i int) float64 { return left + width*float64(i)/float64(len(steps)-1) }
	y := func(share float64) float64 { return plotBottom - plotHeight*share }
	var c canvas
	c.draw(`<svg role="img" aria-label="%s" width="100%%" height="%d">`, caption, plotBottom+22)
	for _, share := range []float64{0, 0.5, 1} {
		c.draw(`<line class="grid" x2="100%%" y1="%.1f" y2="%.1[1]f"/>`, y(share))
		if share > 0 {
			c.draw(`<text y="%.1f">%.0f%%</text>`, y(share)-4, 100*share)
		}
	}
	// A narrow page shows only the major labels, which begin with the last.
	major := 1 + len(steps)/6
	for i, step := range steps {
		class := "minor-tick"
		if (len(steps)-1-i)%major == 0 {
			class = "tick"
		}
		c.draw(`<text class="%s" x="%.2f%%" y="%d" text-anchor="middle">%s</text>`, class, x(i), plotBottom+18, human.Number(step))
	}
	keys := make([]doc.Key, len(lines))
	for n, line := range lines {
		keys[n] = line.Key
		for i, share := range line.Shares {
			if i > 0 {
				c.draw(`<line class="step %s" x1="%.2f%%" y1="%.1f" x2="%.2f%%" y2="%.1f"/>`, line.Tone, x(i-1), y(line.Shares[i-1]), x(i), y(share))
			}
			c.draw(`<circle class="bar %s" cx="%.2f%%" cy="%.1f" r="3"><title>%s: %.1f%% %s</title></circle>`,
				line.Tone, x(i), y(share), human.Number(steps[i]), 100*share, line.Label)
		}
	}
	return doc.Figure{Caption: caption, SVG: c.close(), Legend: keys}
}
