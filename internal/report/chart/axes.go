package chart

import (
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	day        = 24 * time.Hour
	plotTop    = 18
	plotHeight = 130
	plotBottom = plotTop + plotHeight
	maxTicks   = 9
)

// Interval returns the shortest round duration that cuts span into at most n parts.
func Interval(span time.Duration, n int) time.Duration {
	for _, d := range []time.Duration{
		time.Second, 5 * time.Second, 15 * time.Second, 30 * time.Second,
		time.Minute, 2 * time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute,
		time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, day, 2 * day,
	} {
		if span <= d*time.Duration(n) {
			return d
		}
	}
	const week = 7 * day
	return (span/time.Duration(n)/week + 1) * week
}

// axes maps moments to percentages of the width, and counts to pixels.
type axes struct {
	from, to time.Time
	top      int
}

func newAxes(from, to time.Time, largest int) axes {
	if !to.After(from) {
		to = from.Add(time.Minute)
	}
	return axes{from, to, roundUp(largest)}
}

// roundUp returns an even, round number of at least n, so that the middle
// grid line also falls on a whole number.
func roundUp(n int) int {
	for scale := 1; ; scale *= 10 {
		for _, step := range []int{2, 3, 4, 5, 6, 8, 10, 12, 16} {
			if step*scale >= n && step*scale%2 == 0 {
				return step * scale
			}
		}
	}
}

func (a axes) x(t time.Time) float64 {
	return min(100, max(0, 100*float64(t.Sub(a.from))/float64(a.to.Sub(a.from))))
}

func (a axes) y(n int) float64 { return plotBottom - plotHeight*float64(n)/float64(a.top) }

// open starts a chart with its grid and labels.
func (a axes) open(c *canvas, label string) {
	c.draw(`<svg role="img" aria-label="%s" width="100%%" height="%d">`, label, plotBottom+22)
	for _, n := range []int{0, a.top / 2, a.top} {
		c.draw(`<line class="grid" x2="100%%" y1="%.1f" y2="%.1[1]f"/>`, a.y(n))
		if n > 0 {
			c.draw(`<text y="%.1f">%s</text>`, a.y(n)-4, human.Number(n))
		}
	}
	step := Interval(a.to.Sub(a.from), maxTicks)
	shown := 0
	for t := a.from.Truncate(step); t.Before(a.to); t = t.Add(step) {
		// A label nearer to an edge than this would be cut off.
		if x := a.x(t); x > 5 && x < 95 {
			class := [2]string{"tick", "minor-tick"}[shown%2]
			c.draw(`<line class="grid" x1="%.2f%%" x2="%.2[1]f%%" y1="%d" y2="%d"/>`, x, plotBottom, plotBottom+5)
			c.draw(`<text class="%s" x="%.2f%%" y="%d" text-anchor="middle">%s</text>`, class, x, plotBottom+18, tickLabel(t, step))
			shown++
		}
	}
}

func tickLabel(t time.Time, step time.Duration) string {
	t = t.UTC()
	switch {
	case step > 30*day:
		return t.Format("Jan 2006")
	case t.Equal(t.Truncate(day)):
		return t.Format("2 Jan")
	case step < time.Minute:
		return t.Format(time.TimeOnly)
	}
	return t.Format("15:04")
}
