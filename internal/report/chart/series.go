package chart

import (
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
)

// Series is a count that changes over time.
type Series struct {
	doc.Key
	// Points are in time order.
	Points []Point
}

// Point is a count at a moment.
type Point struct {
	Time  time.Time
	Count int
}

// Steps draws counts that hold from each point until the next, starting at zero.
func Steps(caption string, from, to time.Time, series []Series) doc.Figure {
	largest := 0
	for _, s := range series {
		for _, p := range s.Points {
			largest = max(largest, p.Count)
		}
	}
	var c canvas
	a := newAxes(from, to, largest)
	a.open(&c, caption)
	c.draw(`<svg height="%d" viewBox="0 0 100 %[1]d" preserveAspectRatio="none">`, plotBottom+2)
	for _, s := range series {
		if len(s.Points) == 0 {
			continue
		}
		var line canvas
		line.draw("M%.2f %d", a.x(s.Points[0].Time), plotBottom)
		for _, p := range s.Points {
			line.draw("H%.2fV%.1f", a.x(p.Time), a.y(p.Count))
		}
		c.draw(`<path class="area %s" d="%sH100V%dZ"/>`, s.Tone, line.b.String(), plotBottom)
		c.draw(`<path class="step %s" d="%sH100"/>`, s.Tone, line.b.String())
	}
	c.draw(`</svg>`)
	return doc.Figure{Caption: caption, SVG: c.close(), Legend: legend(series)}
}

// Bars draws the series stacked, the first lowest. Each point is the count for
// the interval that starts at its time.
func Bars(caption string, from, to time.Time, interval time.Duration, series []Series) doc.Figure {
	totals := map[int64]int{}
	largest := 0
	for _, s := range series {
		for _, p := range s.Points {
			totals[p.Time.Unix()] += p.Count
			largest = max(largest, totals[p.Time.Unix()])
		}
	}
	var c canvas
	a := newAxes(from, to, largest)
	a.open(&c, caption)
	clear(totals)
	for _, s := range series {
		for _, p := range s.Points {
			below := totals[p.Time.Unix()]
			totals[p.Time.Unix()] += p.Count
			x, width := a.x(p.Time), a.x(p.Time.Add(interval))-a.x(p.Time)
			y := a.y(below + p.Count)
			c.draw(`<rect class="bar %s" x="%.2f%%" width="%.2f%%" y="%.1f" height="%.1f"><title>%s: %d %s</title></rect>`,
				s.Tone, x+width*0.14, width*0.72, y, a.y(below)-y, p.Time.UTC().Format(time.DateTime), p.Count, s.Label)
		}
	}
	return doc.Figure{Caption: caption, SVG: c.close(), Legend: legend(series)}
}

// Share is a part of a whole.
type Share struct {
	doc.Key
	Count uint64
}

// Shares draws one bar that is divided in proportion to the counts.
func Shares(caption string, shares []Share) doc.Figure {
	var total, before float64
	for _, s := range shares {
		total += float64(s.Count)
	}
	var c canvas
	var keys []doc.Key
	c.draw(`<svg role="img" aria-label="%s" width="100%%" height="12">`, caption)
	for _, s := range shares {
		if s.Count == 0 {
			continue
		}
		c.draw(`<rect class="bar %s" x="%.2f%%" width="%.2f%%" height="12"/>`, s.Tone, 100*before/total, 100*float64(s.Count)/total)
		before += float64(s.Count)
		keys = append(keys, s.Key)
	}
	return doc.Figure{Caption: caption, SVG: c.close(), Legend: keys}
}

func legend(series []Series) []doc.Key {
	keys := make([]doc.Key, len(series))
	for i, s := range series {
		keys[i] = s.Key
	}
	return keys
}
