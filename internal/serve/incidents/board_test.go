package incidents

import (
	"fmt"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

func TestOneOpenIncidentDoesNotKeepTheSuspectsOthers(t *testing.T) {
	var b Board
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	observe := func(day int, open bool) {
		at := start.AddDate(0, 0, day)
		o := detect.Observation{Key: fmt.Sprint(day), Source: "edge", Kind: detect.Leak, Suspect: 64511, Start: at, Last: at}
		if !open {
			o.End = at
		}
		b.Add([]detect.Observation{o})
	}
	observe(0, true)
	id := b.Incidents(detect.Config{}, start, time.Hour)[0].ID
	var headings []*Heading
	for day := 1; day < 30; day++ {
		observe(day, false)
		for range 2 {
			headings = b.Incidents(detect.Config{}, start.AddDate(0, 0, day), time.Hour)
		}
	}
	if held := b.From("edge"); len(held) != 2 || held[0].Key != "0" || held[1].Key != "29" {
		t.Errorf("the board holds %d observations, want the open one and the latest", len(held))
	}
	if len(headings) != 2 || headings[0].ID != id && headings[1].ID != id {
		t.Errorf("%d incidents, want %s and the latest", len(headings), id)
	}
}
