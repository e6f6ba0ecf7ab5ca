package incidents

import (
	"fmt"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

func TestOneOpenIncidentDoesNotKeepTheSuspectsOthers(t *testing.T) {
	var current Current
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	observe := func(day int, open bool) {
		at := start.AddDate(0, 0, day)
		o := detect.Observation{Key: fmt.Sprint(day), Source: "edge", Kind: detect.Leak, Suspect: 64511, Start: at, Last: at}
		if !open {
			o.End = at
		}
		current.Add([]detect.Observation{o})
	}
	observe(0, true)
	id := current.List(detect.Config{}, start, time.Hour)[0].ID
	var listed []*Summary
	for day := 1; day < 30; day++ {
		observe(day, false)
		for range 2 {
			listed = current.List(detect.Config{}, start.AddDate(0, 0, day), time.Hour)
		}
	}
	if held := current.OfSource("edge"); len(held) != 2 || held[0].Key != "0" || held[1].Key != "29" {
		t.Errorf("it holds %d observations, want the open one and the latest", len(held))
	}
	if len(listed) != 2 || listed[0].ID != id && listed[1].ID != id {
		t.Errorf("%d incidents, want %s and the latest", len(listed), id)
	}
}
