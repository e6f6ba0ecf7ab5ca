package chart

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/internal/report/doc"
)

func TestALeakIsDrawnAsAValley(t *testing.T) {
	g := Graph{
		Nodes: []Node{{AS: 1}, {AS: 2, Column: 1}, {AS: 3, Column: 2}, {AS: 4, Column: 3}, {AS: 5, Column: 4}},
		Links: []Link{{From: 1, To: 2, Slope: Up}, {From: 2, To: 3, Slope: Down}, {From: 3, To: 4, Slope: Up}, {From: 4, To: 5, Slope: Level}},
	}
	places, _ := layout(g)
	for as, want := range map[uint32]place{1: {0, 1, 0}, 2: {1, 0, 0}, 3: {2, 1, 0}, 4: {3, 0, 0}, 5: {4, 0, 0}} {
		if places[as] != want {
			t.Errorf("AS%d is at %+v, want %+v", as, places[as], want)
		}
	}
}

func TestNodesNeverShareAPlace(t *testing.T) {
	const size = 8
	rapid.Check(t, func(t *rapid.T) {
		var g Graph
		for as := range uint32(size) {
			g.Nodes = append(g.Nodes, Node{AS: as, Column: rapid.IntRange(0, 3).Draw(t, "column"), TransitFree: rapid.Bool().Draw(t, "top")})
		}
		node := rapid.Uint32Range(0, size-1)
		for range rapid.IntRange(0, 20).Draw(t, "links") {
			g.Links = append(g.Links, Link{From: node.Draw(t, "from"), To: node.Draw(t, "to"), Slope: Slope(rapid.IntRange(0, 2).Draw(t, "slope"))})
		}
		places, rows := layout(g)
		taken := map[place]bool{}
		for _, p := range places {
			if taken[p] || p.row >= rows[p.tier] {
				t.Fatalf("%+v is taken twice or outside its tier", p)
			}
			taken[p] = true
		}
		if len(taken) != size {
			t.Fatalf("placed %d of %d nodes", len(taken), size)
		}
	})
}

func TestMarkupInLabelsStaysText(t *testing.T) {
	const markup = `"><b>&`
	at := time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)
	key := doc.Key{Label: markup, Tone: doc.Bad}
	series := []Series{{key, []Point{{at, 3}}}}
	for _, figure := range []doc.Figure{
		Steps(markup, at, at, series),
		Bars(markup, at, at.Add(time.Hour), time.Minute, series),
		Shares(markup, []Share{{key, 1}}),
		Hierarchy(markup, Graph{Nodes: []Node{{AS: 1, Name: markup, Role: markup}, {AS: 2}}, Links: []Link{{From: 1, To: 2}}}, nil),
	} {
		svg := string(figure.SVG)
		if strings.Contains(svg, "<b>") || strings.Contains(svg, "%!") || strings.Contains(svg, "NaN") {
			t.Errorf("bad SVG: %s", svg)
		}
		var err error
		for decoder := xml.NewDecoder(strings.NewReader(svg)); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) {
			t.Errorf("%v in %s", err, svg)
		}
	}
}
